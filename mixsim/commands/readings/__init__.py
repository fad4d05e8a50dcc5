"""`mixsim readings`."""
