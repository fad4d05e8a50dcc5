"""Measures score each fit against the truth."""
