"""The results folder, tables and figures."""
