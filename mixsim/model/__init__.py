"""The normal mixture, its Bayes rule, and the limit of k-means."""
