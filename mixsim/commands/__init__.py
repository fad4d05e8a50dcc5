"""One folder a command: its flags, its work and its report."""
