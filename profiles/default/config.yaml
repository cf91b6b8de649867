# Snakemake reads this by itself. `groundwave run` uses the same settings.
keep-going: true # one bad transmitter does not stop the rest
scheduler: greedy # the default solves a linear program before every job
scheduler-subsample: 40 # or it weighs every waiting job each time, which is quadratic
nolock: true # the run locks its output folder, in a way that a crash undoes
rerun-incomplete: true # which is safe under that lock
max-checksum-file-size: 0 # so that no result has to be read here
