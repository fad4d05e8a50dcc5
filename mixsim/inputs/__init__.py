"""This folder reads and checks configs, data files and plugins."""
