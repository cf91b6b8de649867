# Snakemake reads this by itself. `groundwave run` uses the same settings.
force-use-threads: true # the rules share one cluster, and a thread starts at once
keep-going: true # one bad transmitter does not stop the rest
scheduler: greedy # the default solves a linear program before every job
scheduler-subsample: 40 # or it weighs every waiting job each time, which is quadratic
nolock: true # the run locks its output folder, in a way that a crash undoes
drop-metadata: true # the ledger in the output folder decides what is out of date
