"""Private. The physics: SI arrays in, arrays out."""
