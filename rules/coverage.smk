# From the terrain to each transmitter's radials.nc and coverage.nc.


rule extract:
    """Read the terrain along each radial."""
    input:
        # Time stamps mislead both ways, so the files count by their SHA-256 in params.
        terrain=ancient(study.surface_inputs),
    output:
        study.work("{transmitter}/extract/surfaces.zip"),
    log:
        study.log("{transmitter}/extract"),
    localrule: True
    params:
        site=study.site,
        radial_count=study.radial_count,
        range_=study.range,
        sources=study.surface_sources,
        sha256=study.surface_sha256,
        program=study.extracting_code,
    run:
        run_step(input, params, output, log)


rule solve:
    """Solve, at one frequency, those radials that have not been solved before."""
    input:
        profiles=study.work("{transmitter}/lay_ground/profiles.zip"),
        base=study.shared.solved_first(
            "extract", "{transmitter}/solve-{frequency}Hz/solutions.zip"
        ),
    output:
        study.work("{transmitter}/solve-{frequency}Hz/solutions.zip"),
    log:
        study.log("{transmitter}/solve-{frequency}Hz"),
    localrule: True
    params:
        frequencies=lambda wildcards: [float(wildcards.frequency)],
        distances=study.distances,
        solver=study.solver,
        wind=study.wind,
        program=study.solving_code,
    run:
        run_step(input, params, output, log)


rule gather:
    """Apply power and antenna pattern to the solutions, and write radials.nc."""
    input:
        profiles=study.work("{transmitter}/lay_ground/profiles.zip"),
        solutions=study.each_frequency(
            study.work("{transmitter}/solve-{frequency}Hz/solutions.zip")
        ),
    output:
        study.work("{transmitter}/gather/radials.nc"),
    log:
        study.log("{transmitter}/gather"),
    localrule: True
    params:
        transmitter=study.transmitter,
        settings=study.own_settings,
        sha256=study.terrain_sha256,
        program=study.all_code,
    run:
        run_step(input, params, output, log)


rule grid:
    """Interpolate the radials to latitude and longitude, and write coverage.nc."""
    input:
        radials=study.result("{transmitter}/radials.nc"),
        noise=study.service.if_noise(study.work("{transmitter}/map_noise/noise.nc")),
    output:
        study.work("{transmitter}/grid/coverage.nc"),
    log:
        study.log("{transmitter}/grid"),
    localrule: True
    params:
        grid=study.grid,
        frame=study.shared.frame,
        service=study.service.of_each,
        sources=study.surface_sources,
        program=study.all_code,
    run:
        run_step(input, params, output, log)
