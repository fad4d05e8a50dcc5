"""`mixsim readings` runs a paper's tables under each way of filling in what the paper leaves unsaid."""
