"""Private. What users type, made into checked objects."""
