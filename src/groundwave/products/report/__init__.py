"""Private. The self-contained HTML report."""
