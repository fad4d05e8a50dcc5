"""This package finds configs, parses them, and validates them against each command's schema."""
