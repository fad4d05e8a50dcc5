"""A paper's printed values: reading them, and finding the cell that each belongs to."""
