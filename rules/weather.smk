# From the weather's files to series.nc and area_series.nc. Each job keeps the times that it has done.

SERIES_SETTINGS = ("transmitters", *SOURCES, "solver", "weather")


rule read_weather:
    """Read those of the weather's files that are new, over the paths alone."""
    output:
        study.work(".study/read_weather/weather.json"),
    log:
        study.log("read_weather"),
    localrule: True
    params:
        weather=study.settings["weather"],
        files=study.weather_files,
        sha256=study.weather_sha256,
        sites=study.shared.every_site,
        receivers=study.receiver_places,
        area=study.area,
        signals=study.shared.signal_count,
        program=study.all_code,
    run:
        run_step(input, params, output, log)


for kind, laid in (("solve_series", "receivers"), ("solve_area_series", "area")):

    rule:
        name:
            kind
        input:
            profiles=study.work("{transmitter}/lay_" + laid + "_ground/profiles.zip"),
            weather=study.shared.weather,
        output:
            study.work("{transmitter}/" + kind + "/series.json"),
        log:
            study.log("{transmitter}/" + kind),
        localrule: True
        params:
            site=study.site,
            frequencies=study.frequencies,
            area=study.area if laid == "area" else None,
            receivers=[] if laid == "area" else study.receiver_places,
            heights=[] if laid == "area" else study.receiver_heights,
            solver=study.solver,
            wind=study.wind,
            ground=study.ground,
            program=study.series_code,
        run:
            run_step(input, params, output, log)


rule tabulate_series:
    """Write every receiver's series."""
    input:
        series=study.shared.series("{transmitter}/solve_series/series.json"),
        table=study.result("receivers.nc"),
    output:
        study.staged("tabulate_series", "series.*"),
    log:
        study.log("tabulate_series"),
    localrule: True
    params:
        receivers=study.receivers,
        figure=study.draws_figures,
        settings=study.sections(*SERIES_SETTINGS, "receivers"),
        sha256=study.terrain_and_weather_sha256,
        program=study.all_code,
    run:
        run_step(input, params, output, log)


rule combine_area_series:
    """Write every signal's series over the area."""
    input:
        series=study.shared.series("{transmitter}/solve_area_series/series.json"),
    output:
        study.staged("combine_area_series", "area_series.*"),
    log:
        study.log("combine_area_series"),
    localrule: True
    params:
        base_sites=study.shared.base_sites,
        figure=study.draws_figures,
        settings=study.sections(*SERIES_SETTINGS, "area"),
        sha256=study.terrain_and_weather_sha256,
        program=study.all_code,
    run:
        run_step(input, params, output, log)
