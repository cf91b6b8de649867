"""What the Snakefile's rules call. The ways in are `launch`, and from the Snakefile, `jobs`.

- `plan` turns a `study` into its `steps`, and `cache` says which of those have been done.
- `jobs` groups the steps for Snakemake. `runner` carries out a job's steps by way of `workers`,
  and on a dask worker `tasks` calls the step's function in `groundwave.stages`.
- `session` is one run from its lock to its summary. `ownership` and `published` keep track of the
  results, and `takeover` adopts a folder that an earlier release left.
- `journal`, `progress`, `findings` and `summary` tell the user.
"""
