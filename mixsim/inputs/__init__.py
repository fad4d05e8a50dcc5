"""Configs, data files and plugins."""
