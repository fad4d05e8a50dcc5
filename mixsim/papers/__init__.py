"""All that is true of one paper only, and the scorecard of the three.

The papers' printed values are data, in configs/papers/.
"""
