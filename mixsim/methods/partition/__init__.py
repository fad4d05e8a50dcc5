"""These modules compute the posterior over partitions into two clusters (Symons 1970)."""
