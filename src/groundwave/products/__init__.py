"""Private. Datasets made into files."""
