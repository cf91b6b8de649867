"""Private. Profiles made into datasets."""
