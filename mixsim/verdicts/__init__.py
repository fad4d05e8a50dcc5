"""This package compares a paper's printed values with our estimates, and gives each a verdict."""
