"""What all the other folders use: errors, checked values, digests, random streams and threads."""
