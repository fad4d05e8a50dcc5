"""`mixsim fit` runs the methods on a user's file. work.py gives the order of the steps."""
