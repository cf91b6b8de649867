"""Private. A site and an azimuth made into a profile."""
