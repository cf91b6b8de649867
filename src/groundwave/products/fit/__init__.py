"""A fit's results: `files` writes rasters, a table and pictures, and `text` sums it up."""
