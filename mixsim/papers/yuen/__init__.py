"""Yuen's printed averages and claims, set against our reconstructions of Tables 1 to 6."""
