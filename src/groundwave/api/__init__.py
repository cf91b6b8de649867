"""The public functions: `paths` solves one path, `studies` runs and opens a whole study, and
`plotting` draws either. `labels` makes their datasets read well in any plot.
"""
