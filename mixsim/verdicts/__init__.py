"""Printed values against ours."""
