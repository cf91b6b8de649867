# Snakemake reads this by itself. `groundwave run` uses the same settings.
force-use-threads: true # our jobs share one dask cluster
keep-going: true # a rule of yours that fails does not stop the rest
scheduler: greedy # the default solves a linear program before every job
nolock: true # the run locks its output folder, in a way that a crash undoes
rerun-incomplete: true # which is safe under that lock
max-checksum-file-size: 0 # so that no result has to be read here
