"""The tables, figures, notes and finding of `simulate` and `compare`."""
