"""The reader of data files, shared by `fit` and `darwin`."""
