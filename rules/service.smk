# From field strength to service. Each part is optional, and its settings solve nothing again.

from groundwave.products.names import MARGINS


rule map_noise:
    """Work out the radio noise on one transmitter's coverage grid."""
    output:
        study.work("{transmitter}/map_noise/noise.nc"),
    log:
        study.log("{transmitter}/map_noise"),
    localrule: True
    params:
        place=study.shared.coverage_place,
        frequencies=study.frequencies,
        period=study.service.period,
        service=study.service.of_noise,
        program=study.all_code,
    run:
        run_step(input, params, output, log)


rule map_area_noise:
    """Work out the radio noise over the area, at one transmitter's frequencies."""
    output:
        study.work("{transmitter}/map_area_noise/noise.nc"),
    log:
        study.log("{transmitter}/map_area_noise"),
    localrule: True
    params:
        place={"area": study.area},
        frequencies=study.frequencies,
        period=study.service.period,
        service=study.service.of_noise,
        program=study.all_code,
    run:
        run_step(input, params, output, log)


rule extract_interferer:
    """Read the terrain under one interferer's fan over a wanted station's range."""
    input:
        terrain=ancient(study.surface_inputs),
    output:
        study.work("{transmitter}/extract_interferer-{interferer}/surfaces.zip"),
    log:
        study.log("{transmitter}/extract_interferer-{interferer}"),
    localrule: True
    params:
        site=study.service.interferer_site,
        disc=study.service.wanted_disc,
        sources=study.surface_sources,
        sha256=study.surface_sha256,
        program=study.extracting_code,
    run:
        run_step(input, params, output, log)


rule solve_interferer:
    """Solve that fan, at the frequencies that can interfere."""
    input:
        profiles=study.work(
            "{transmitter}/lay_interferer_ground-{interferer}/profiles.zip"
        ),
        base=study.shared.solved_first(
            "extract_interferer",
            "{transmitter}/solve_interferer-{interferer}/solutions.zip",
        ),
    output:
        study.work("{transmitter}/solve_interferer-{interferer}/solutions.zip"),
    log:
        study.log("{transmitter}/solve_interferer-{interferer}"),
    localrule: True
    params:
        frequencies=study.service.interferer_frequencies,
        solver=study.solver,
        wind=study.wind,
        program=study.solving_code,
    run:
        run_step(input, params, output, log)


rule assess_interference:
    """Write a wanted station's interference.nc, with its maps and GeoTIFFs."""
    input:
        coverage=study.result("{transmitter}/coverage.nc"),
        profiles=study.service.each_interferer(
            study.work("{transmitter}/lay_interferer_ground-{interferer}/profiles.zip")
        ),
        solutions=study.service.each_interferer(
            study.work("{transmitter}/solve_interferer-{interferer}/solutions.zip")
        ),
        terrain=ancient(study.terrain_inputs),
    output:
        directory(study.work("{transmitter}/assess_interference")),
    log:
        study.log("{transmitter}/assess_interference"),
    localrule: True
    params:
        interferers=study.service.interferers,
        night=study.service.night,
        settings=study.service.margin_settings,
        maps=bool(study.mapped),
        geotiff=bool(study.exported),
        style=study.style(*MARGINS),
        sources=study.sources,
        program=study.all_code,
    run:
        run_step(input, params, output, log)


rule limit_night:
    """Sum the sky waves at a wanted station, and trace its contour at that limit."""
    input:
        coverage=study.result("{transmitter}/coverage.nc"),
        radials=study.result("{transmitter}/radials.nc"),
    output:
        study.work("{transmitter}/limit_night/night_limit.csv"),
    log:
        study.log("{transmitter}/limit_night"),
    localrule: True
    params:
        night=study.service.night,
        population=study.service.population,
        sha256=study.service.population_sha256,
        program=study.all_code,
    run:
        run_step(input, params, output, log)


rule fix_positions:
    """Work out what the stations give together over the area, such as a fix, and map it."""
    input:
        grids=study.each_transmitter(study.work("{transmitter}/grid_area/area.nc")),
        terrain=ancient(study.terrain_inputs),
    output:
        study.work(".study/fix_positions/positions.nc"),
    log:
        study.log("fix_positions"),
    localrule: True
    params:
        maps=bool(study.mapped),
        geotiff=bool(study.exported),
        style=study.style(*study.config.joint_variables),
        settings=AREA_SETTINGS,
        program=study.all_code,
    run:
        run_step(input, params, output, log)


rule count_served:
    """Find how much of each contour is free of interference, and who lives in it."""
    input:
        coverage=study.result("{transmitter}/coverage.nc"),
        radials=study.result("{transmitter}/radials.nc"),
        interference=study.service.if_wanted(
            study.result("{transmitter}/interference.nc")
        ),
    output:
        study.work("{transmitter}/count_served/service.json"),
    log:
        study.log("{transmitter}/count_served"),
    localrule: True
    params:
        levels=study.service.levels,
        population=study.service.population,
        sha256=study.service.population_sha256,
        program=study.all_code,
    run:
        run_step(input, params, output, log)
