"""`mixsim analytic` gives exact large-sample thresholds and error rates."""
