"""These modules define the mixture model, its Bayes rule, and the limit of k-means."""
