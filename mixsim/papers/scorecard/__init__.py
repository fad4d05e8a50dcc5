"""`verify`: the scorecard of the papers, and the regression check of our own numbers."""
