"""Find the sample size at which each method of a study reaches a target."""
