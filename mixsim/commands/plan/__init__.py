"""The command `mixsim plan`."""
