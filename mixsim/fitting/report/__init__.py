"""The tables, figures, files and finding of `fit`."""
