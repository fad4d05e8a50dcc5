"""What `fit` can add to the fits: a test of one cluster, intervals, advice and known classes."""
