"""Clustering methods: data in, fits out."""
