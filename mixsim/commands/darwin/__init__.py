"""`mixsim darwin` finds the most probable partition into a main cluster and outliers (Symons 1970)."""
