"""Private. One function for each rule, and the running of Snakemake."""
