"""The posterior over two-cluster partitions (Symons 1970)."""
