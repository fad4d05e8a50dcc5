"""Rules that choose the number of clusters for a method with no likelihood, such as k-means or Ward's."""
