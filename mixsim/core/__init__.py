"""This folder holds what all the others use: errors, value types, digests and random streams."""
