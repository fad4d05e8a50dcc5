"""These modules hold the compiled loops that the methods share, and the tools that compile them."""
