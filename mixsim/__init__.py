"""Simulation studies of clustering with normal mixtures."""

__version__ = "0.1.0"
