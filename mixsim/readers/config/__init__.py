"""YAML configs, read so that an error can name its line."""
