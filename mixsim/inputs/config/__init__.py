"""Configs: finding, parsing and validating them."""
