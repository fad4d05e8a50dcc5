"""A printed value against ours. `judging.py` gives every simulated value its verdict."""
