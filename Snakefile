"""Ground-wave coverage: terrain profiles, solved on a dask cluster, made into NetCDF and maps.

    snakemake --cores all [--configfile other.yaml]

runs the same rules as `groundwave run`. What each job depends on, and the files that it writes,
are set out in groundwave/workflow/plan.py. A rule's output here is a marker that stands for those
files, because Snakemake deletes a rule's outputs before it has made better ones.
"""

from groundwave.workflow.rules import Rules

study = Rules.of(workflow)


wildcard_constraints:
    transmitter="[^/]+",


onstart:
    study.start()


onsuccess:
    study.finish()


onerror:
    study.finish(failed=True)


rule all:
    input:
        study.targets(),


rule extract:
    """Read the terrain and ground along each radial."""
    output:
        touch(study.done("{transmitter}/extract")),
    priority: 1  # the cluster's next work comes before results that can wait
    run:
        study.perform(rule, wildcards)


rule solve:
    """Solve the radials at one frequency, in batches, on the run's cluster."""
    input:
        profiles=study.done("{transmitter}/extract"),
    output:
        touch(study.done("{transmitter}/solve-{frequency}Hz")),
    threads: 0  # it only waits for the cluster
    resources:
        local_jobs=0,
        solving_jobs=1,
    priority: 2
    run:
        study.perform(rule, wildcards)


rule gather:
    """Apply power and antenna pattern, and write radials.nc."""
    input:
        profiles=study.done("{transmitter}/extract"),
        solutions=study.needs("gather", only="solve"),
    output:
        touch(study.done("{transmitter}/gather")),
    run:
        study.perform(rule, wildcards)


rule grid:
    """Interpolate to latitude and longitude, and write coverage.nc."""
    input:
        radials=study.done("{transmitter}/gather"),
    output:
        touch(study.done("{transmitter}/grid")),
    run:
        study.perform(rule, wildcards)


rule draw:
    """Draw a map for each frequency."""
    input:
        study.needs("draw"),
    output:
        touch(study.done("{transmitter}/draw")),
    run:
        study.perform(rule, wildcards)


rule export_gis:
    """Write GeoTIFFs and service contours."""
    input:
        study.needs("export_gis"),
    output:
        touch(study.done("{transmitter}/export_gis")),
    run:
        study.perform(rule, wildcards)


rule compare_models:
    """Set the smooth-earth and Millington predictions beside the result."""
    input:
        study.needs("compare_models"),
    output:
        touch(study.done("{transmitter}/compare_models")),
    run:
        study.perform(rule, wildcards)


rule extract_receivers:
    """Read the terrain and ground along the path to each named receiver."""
    output:
        touch(study.done("{transmitter}/extract_receivers")),
    priority: 1
    run:
        study.perform(rule, wildcards)


rule solve_receivers:
    """Solve those paths, in batches, on the run's cluster."""
    input:
        profiles=study.done("{transmitter}/extract_receivers"),
    output:
        touch(study.done("{transmitter}/solve_receivers")),
    threads: 0
    resources:
        local_jobs=0,
        solving_jobs=1,
    priority: 2
    run:
        study.perform(rule, wildcards)


rule tabulate_receivers:
    """Write every transmitter's signal at every receiver."""
    input:
        study.needs("tabulate_receivers"),
    output:
        touch(study.done("tabulate_receivers")),
    run:
        study.perform(rule, wildcards)


rule combine_network:
    """Find the best server, and the interference, on one grid."""
    input:
        study.needs("combine_network"),
    output:
        touch(study.done("combine_network")),
    run:
        study.perform(rule, wildcards)


rule write_report:
    """Write report.html."""
    input:
        study.needs("write_report"),
    output:
        touch(study.done("write_report")),
    run:
        study.perform(rule, wildcards)


rule tidy:
    """Take away the results of whatever has left the configuration."""
    output:
        touch(study.done("tidy")),
    run:
        study.tidy()
