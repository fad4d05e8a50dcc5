"""`readings`: Tables 1 and 2 under each reading of what the paper leaves open."""
