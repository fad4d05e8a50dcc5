"""The mixture model, its covariance families and its Bayes rule."""
