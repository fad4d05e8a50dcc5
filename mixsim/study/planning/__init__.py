"""`plan`: the search for a sample size, which runs rounds of a study."""
