"""A study's estimates, read back from its saved files."""
