"""Readers of users' files: `config/` for YAML configs, and `data/` for tables of data."""
