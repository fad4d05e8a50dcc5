"""What each command does, from a validated config to its files."""
