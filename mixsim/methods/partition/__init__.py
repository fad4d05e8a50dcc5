"""The posterior over partitions into two clusters (Symons 1970)."""
