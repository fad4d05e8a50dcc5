"""Scenarios draw the samples of a study."""
