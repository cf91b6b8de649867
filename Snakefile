# Ground-wave coverage: terrain profiles, solved on a dask cluster, made into NetCDF and maps.
#
#     snakemake --cores all [--configfile other.yaml]
#
# Snakemake decides which jobs run, and dask runs them. A job is one stage of one batch of
# transmitters. It maps that stage's functions, in groundwave.stages, on the dask workers, and waits.
# So it needs no thread of Snakemake's, whatever the size of the cluster.
#
# A job's output is a receipt. The results are renamed into their places as they are finished, so
# the last good ones can be read all the while. `if_due` makes a job run when any of its steps has
# new settings, new inputs or a missing file.

from groundwave.workflow.snakefile import jobs_for

jobs = jobs_for(workflow, config)


rule all:
    """Make every result that the configuration asks for."""
    input:
        jobs.tidied,


rule extract:
    """Read the terrain along every path, and assign its ground: groundwave.stages.extract."""
    input:
        ancient(jobs.terrain),
        jobs.if_due("extract"),
    output:
        jobs.receipt("extract"),
    log:
        jobs.log("extract"),
    localrule: True
    threads: 0
    run:
        jobs.run("extract", wildcards.batch, rule)


rule solve:
    """Solve each path at each frequency, on the dask workers: groundwave.stages.solve."""
    input:
        jobs.receipts("extract"),
        jobs.if_due("solve"),
    output:
        jobs.receipt("solve"),
    log:
        jobs.log("solve"),
    localrule: True
    threads: 0
    run:
        jobs.run("solve", wildcards.batch, rule)


rule gather:
    """Write radials.nc, coverage.nc and each part of the area: groundwave.stages.gather."""
    input:
        jobs.receipts("solve"),
        jobs.if_due("gather"),
    output:
        jobs.receipt("gather"),
    log:
        jobs.log("gather"),
    localrule: True
    threads: 0
    run:
        jobs.run("gather", wildcards.batch, rule)


rule assess:
    """Find the interference, and count who is served: groundwave.stages.assess."""
    input:
        jobs.receipts("gather"),
        jobs.if_due("assess"),
    output:
        jobs.receipt("assess"),
    log:
        jobs.log("assess"),
    localrule: True
    threads: 0
    run:
        jobs.run("assess", wildcards.batch, rule)


rule draw:
    """Draw the maps, and write the GIS files: groundwave.stages.draw."""
    input:
        jobs.receipts("gather", "assess"),
        jobs.if_due("draw"),
    output:
        jobs.receipt("draw"),
    log:
        jobs.log("draw"),
    localrule: True
    threads: 0
    run:
        jobs.run("draw", wildcards.batch, rule)


rule combine:
    """Write the tables, the area, the network and the series: groundwave.stages.combine."""
    input:
        jobs.receipts("solve", "gather"),
        jobs.if_due("combine"),
    output:
        jobs.receipt("combine"),
    log:
        jobs.log("combine"),
    localrule: True
    threads: 0
    run:
        jobs.run("combine", wildcards.batch, rule)


rule site:
    """Screen the candidate sites, and solve and rank the best: groundwave.stages.siting."""
    input:
        jobs.receipts("solve"),
        jobs.if_due("site"),
    output:
        jobs.receipt("site"),
    log:
        jobs.log("site"),
    localrule: True
    threads: 0
    run:
        jobs.run("site", wildcards.batch, rule)


rule allocate:
    """Set a station's contours against its neighbours': groundwave.stages.allocation."""
    input:
        jobs.receipts("extract", "solve"),
        jobs.if_due("allocate"),
    output:
        jobs.receipt("allocate"),
    log:
        jobs.log("allocate"),
    localrule: True
    threads: 0
    run:
        jobs.run("allocate", wildcards.batch, rule)


rule compare:
    """Find what each scenario gains and loses: groundwave.stages.compare."""
    input:
        jobs.receipts("gather", "draw", "combine"),
        jobs.if_due("compare"),
    output:
        jobs.receipt("compare"),
    log:
        jobs.log("compare"),
    localrule: True
    threads: 0
    run:
        jobs.run("compare", wildcards.batch, rule)


rule report:
    """Write report.html: groundwave.stages.report."""
    input:
        jobs.receipts(
            "gather", "assess", "draw", "combine", "site", "allocate", "compare"
        ),
        jobs.if_due("report"),
    output:
        jobs.receipt("report"),
    log:
        jobs.log("report"),
    localrule: True
    threads: 0
    run:
        jobs.run("report", wildcards.batch, rule)


rule tidy:
    """Take away the results of whatever has left the configuration."""
    input:
        jobs.receipts("gather", "assess", "draw"),
        jobs.receipts("combine", "site", "allocate", "compare", "report"),
        jobs.unless_finished,
    output:
        jobs.tidied,
    log:
        jobs.tidy_log,
    localrule: True
    run:
        jobs.tidy()


# This rule has no command, on purpose: Snakemake would first delete the output of one that had.
rule result:
    """Lead from a file that is a target, or an input of your own rule, to the job that makes it."""
    input:
        jobs.maker,
    output:
        jobs.result,
    wildcard_constraints:
        result=jobs.result_pattern,


jobs.refuse_prefix(rules.tidy.output if hasattr(rules, "tidy") else ())
