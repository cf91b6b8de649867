"""The workflow as a user of Snakemake meets it."""

import re
import shutil
import signal

import pytest
import xarray as xr
import yaml

from groundwave.package_data import package_data
from tests.workflow.study import HILL, NO_PRODUCTS, RADIALS, SNAKEMAKE, VALE, Study, wait_until

OWN_SNAKEFILE = ("snakemake", "--cores", "all")


def snakemake(study, *arguments, program=SNAKEMAKE, status=0):
    done = study.run(*arguments, program=program, status=status)
    return done.stdout + done.stderr


def rules_in(output):
    return re.findall(r"(?m)^(?:local)?rule (\w+):", output)


def add_the_example_rule(study):
    template = package_data("templates/Snakefile").read_text().replace("harbour", "hill")
    start = template.index("# rule peak")
    own = template[:start] + re.sub(r"(?m)^# ?", "", template[start:])
    (study.folder / "Snakefile").write_text(own)


@pytest.mark.slow
def test_a_file_is_a_target_and_the_two_commands_share_one_state(fresh, reference):
    output = snakemake(fresh, "results/hill/radials.nc")
    assert "Warning" not in output
    assert fresh.ran() == {
        (rule, "hill") for rule in ("extract", "assign_ground", "solve", "gather")
    }
    fresh.run()
    assert fresh.ran() == {("grid", "hill")}
    assert fresh.netcdf() == reference.netcdf()
    assert "Nothing to be done" in snakemake(fresh, "--dry-run")


@pytest.mark.slow
def test_a_users_rule_gets_the_new_file(done):
    def peak():
        snakemake(done, "peak", program=OWN_SNAKEFILE)
        return float((done.folder / "peak.txt").read_text())

    add_the_example_rule(done)
    before = peak()
    done.change(transmitters=[HILL | {"power": "2 kW"}])
    planned = snakemake(done, "--dry-run", "peak", program=OWN_SNAKEFILE)
    assert rules_in(planned) == ["gather", "result", "peak"]
    assert peak() - before == pytest.approx(3.01, abs=1e-3)
    # Work on other files is no reason to run it again.
    done.change(transmitters=[HILL | {"power": "2 kW"}, VALE]).run()
    assert "Nothing to be done" in snakemake(done, "peak", program=OWN_SNAKEFILE)


@pytest.mark.slow
def test_a_users_rule_is_not_given_a_stale_file(done):
    add_the_example_rule(done)
    done.change(transmitters=[HILL | {"latitude": 47}])
    assert "terrain has no height" in snakemake(done, "peak", program=OWN_SNAKEFILE, status=1)
    assert not (done.folder / "peak.txt").exists() and (done.results / "hill/coverage.nc").exists()


@pytest.mark.slow
def test_terrain_may_be_made_by_a_users_rule_if_it_is_asked_for_first(fresh, reference):
    add_the_example_rule(fresh)
    fresh.terrain.rename(fresh.folder / "source.tif")
    with (fresh.folder / "Snakefile").open("a") as file:
        file.write(
            '\nrule fetch:\n    output: "data/hills.tif"\n    shell: "cp source.tif {output}"\n'
        )
    assert "hills.tif" in snakemake(fresh, program=OWN_SNAKEFILE, status=2)
    snakemake(fresh, "data/hills.tif", program=OWN_SNAKEFILE)
    snakemake(fresh, program=OWN_SNAKEFILE)
    assert fresh.netcdf() == reference.netcdf()


def test_a_modules_prefix_is_refused(fresh):
    add_the_example_rule(fresh)
    text = (fresh.folder / "Snakefile").read_text()
    (fresh.folder / "Snakefile").write_text(
        text.replace("    config:", '    prefix:\n        "a"\n    config:')
    )
    assert "set output in its config" in snakemake(fresh, program=OWN_SNAKEFILE, status=2)


@pytest.mark.slow
def test_snakemake_exits_75_beside_another_run_and_ctrl_c_ends_it_in_good_order(fresh):
    with fresh.start(program=SNAKEMAKE) as first:
        wait_until(fresh.has_solved_some, first)
        first.send_signal(signal.SIGSTOP)
        assert "another run holds results" in snakemake(fresh, status=75)
        first.send_signal(signal.SIGINT)
        first.send_signal(signal.SIGCONT)
        first.communicate()
    assert first.returncode and fresh.summary()["status"] == "interrupted"


def test_a_change_is_noticed_when_snakemakes_records_are_lost(done):
    shutil.rmtree(done.folder / ".snakemake")
    assert "Nothing to be done" in snakemake(done, "--dry-run")
    done.change(transmitters=[HILL | {"power": "2 kW"}])
    assert rules_in(snakemake(done, "--dry-run"))[0] == "gather"


@pytest.mark.slow
def test_forcing_solve_solves_again(done, reference):
    snakemake(done, "--forcerun", "solve")
    assert done.solved() == {("hill", 5e5): RADIALS, ("hill", 1e6): RADIALS}
    assert done.netcdf() == reference.netcdf()
    assert "Nothing to do" in done.run().stdout


@pytest.mark.slow
def test_forcing_a_result_makes_it_again(done):
    snakemake(done, "--force", "results/hill/coverage.nc")
    assert done.ran() == {("grid", "hill")}


def test_the_summary_and_the_rule_graph_show_the_stages(done):
    table = [line.split("\t") for line in snakemake(done, "--summary").splitlines()]
    plans = {row[2]: row[-1] for row in table if len(row) > 1}
    assert {plans[name] for name in ("extract", "solve", "gather", "draw")} == {"no update"}
    labels = set(re.findall(r'label = "(\w+)"', snakemake(done, "--rulegraph")))
    assert labels == {"extract", "solve", "gather", "draw", "tidy", "all"}


def test_a_result_that_is_not_configured_is_refused(done):
    output = snakemake(done, "results/vale/coverage.nc", status=2)
    assert "error: the configuration does not ask for results/vale/coverage.nc" in output


@pytest.mark.slow
def test_a_failure_keeps_the_last_result_and_the_next_run_renews_it(done, reference):
    whole = done.terrain.read_bytes()
    done.terrain.write_bytes(whole[:5000])
    done.change(transmitters=[HILL | {"power": "10 kW"}])
    with done.start(program=SNAKEMAKE) as run:
        assert "hills.tif" in run.communicate()[1] and run.returncode == 1
    assert done.netcdf() == reference.netcdf()
    done.terrain.write_bytes(whole)
    snakemake(done)
    after, before = (xr.load_dataset(s.results / "hill/coverage.nc") for s in (done, reference))
    xr.testing.assert_allclose(after.field_strength, before.field_strength + 10, atol=1e-3)


@pytest.mark.slow
def test_another_workflow_imports_two_studies_each_with_its_own_config(tmp_path, reference):
    study = Study.new(tmp_path, products=NO_PRODUCTS)
    usual = yaml.safe_load(study.config.read_text())
    study.config.unlink()
    configs = {
        "day": usual | {"output": "by day"},
        "night": usual | {"output": "night", "transmitters": [VALE], "radials": {"range": "2 km"}},
    }
    lines = ["import groundwave", "rule mine:"]
    lines.append('    input: "by day/hill/coverage.nc", "night/vale/radials.nc"')
    for name, config in configs.items():
        lines += [f"module {name}:", "    snakefile: groundwave.SNAKEFILE", f"    config: {config}"]
        lines.append(f"use rule * from {name} as {name}_*")
    (tmp_path / "Snakefile").write_text("\n".join(lines) + "\n")
    snakemake(study, program=OWN_SNAKEFILE)
    assert (tmp_path / "by day/hill/coverage.nc").read_bytes() == reference.netcdf()[1]
    assert xr.load_dataset(tmp_path / "night/vale/radials.nc").distance[-1] == 2000
    assert "Nothing to be done" in snakemake(study, program=OWN_SNAKEFILE)


@pytest.mark.slow
def test_an_output_folder_may_be_named_like_a_wildcard(fresh, reference):
    terrain = fresh.terrain.rename(fresh.folder / "{year} <b>.tif")
    fresh.change(output="{site} <a> $HOME", terrain=terrain.name).run()
    fresh.results = fresh.folder / "{site} <a> $HOME"
    assert "Nothing to be done" in snakemake(fresh)
    with xr.open_dataset(fresh.results / "hill/coverage.nc") as grid:
        assert grid.equals(xr.load_dataset(reference.results / "hill/coverage.nc"))
