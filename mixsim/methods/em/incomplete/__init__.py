"""EM on rows that have missing values, by maximising the likelihood of the observed cells."""
