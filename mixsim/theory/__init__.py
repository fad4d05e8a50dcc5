"""Exact large-sample results for the Bayes rule and k-means."""
