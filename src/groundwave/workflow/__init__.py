"""What the Snakefile's rules call. The ways in are `launch` and, from the Snakefile, `invocation`.

In the run's own process:

- `study` gives the rules their paths and params, and `job` is what is known of one of their jobs.
- `run` carries jobs out by way of `workers`, and `solving` sends out the batches of a solve.
- `ahead` sends all of a transmitter's jobs as one task, in a large study.
- `manifest`, `fingerprints` and `lock` do what Snakemake cannot.
- `journal`, `progress`, `standing` and `summary` tell the user.

On a dask worker, `tasks` calls the functions in `steps`, and `chains` calls several in turn.
"""
