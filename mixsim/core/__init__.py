"""What every other folder uses: errors, value types, digests and random streams."""
