"""Redraw the plots of docs/validation.md and print its tables: python -m benchmarks.validation"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from groundwave.solver.ground import NAMED_GROUNDS
from groundwave.solver.path import solve_path
from groundwave.solver.settings import Settings
from tests.scattering import landscapes
from tests.service import loran_chain
from tests.solver import cases

IMAGES = Path(__file__).parents[1] / "docs/images"
OURS, THEIRS = "#0072b2", "#d55e00"
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")
FREQUENCIES = {"100 kHz": 100e3, "1 MHz": 1e6, "10 MHz": 10e6, "30 MHz": 30e6}


def terrain() -> Figure:
    figure = Figure(figsize=(12, 8.5), layout="constrained")
    print("| Case | rms dB | Limit | Worst dB | Limit | rms ° | Limit |\n" + "|---" * 7 + "|")
    for axes, case in zip(figure.subplots(3, 3).flat, cases.terrain_cases(), strict=True):
        profile = cases.reference_profile(case.name)
        settings = Settings(earth_radius=case.earth_radius, rx_height=case.rx_height)
        result = solve_path(profile, case.frequency, settings)
        misfit = case.misfit(profile.distance, result.attenuation, np.degrees(result.phase_lag))
        cells = (f"{got:.3f} | {limit:g}" for got, limit in zip(misfit, case.limits, strict=True))
        print(f"| `{case.name}` | {' | '.join(cells)} |")
        distance, attenuation, _ = case.expected
        axes.plot(
            profile.distance / 1e3, result.attenuation, color=OURS, lw=0.9, label="groundwave"
        )
        axes.plot(distance / 1e3, attenuation, ".", color=THEIRS, ms=3, label="reference")
        axes.set_title(case.name, fontsize=10)
    figure.axes[0].legend()
    figure.supxlabel("Distance (km)")
    figure.supylabel("Attenuation (dB)")
    return figure


def smooth_earth() -> Figure:
    figure = Figure(figsize=(12, 4), layout="constrained")
    series, lfmf = figure.subplots(1, 2)
    print("\n| Smooth earth | Points | Worst dB | Worst ° |\n|---|---|---|---|")
    for raised, colour in ((False, OURS), (True, THEIRS)):
        for tolerance in (0.1, 0.001):
            rows = []
            for case in (case for case in cases.smooth_cases() if case.raised == raised):
                settings = replace(case.settings, tolerance=tolerance)
                profile = cases.level_profile(case.distance, case.ground)
                result = solve_path(profile, case.frequency, settings, case.distance)
                lag = cases.wrapped(np.degrees(result.phase_lag) - case.lag_degrees)
                rows.append([case.attenuation, result.attenuation - case.attenuation, lag])
            level, error, lag = np.hstack(rows)
            name = "antennas at 10 m and 30 m" if raised else "on the ground"
            print(
                f"| Residue series, {name}, tolerance {tolerance} | {level.size}"
                f" | {np.abs(error).max():.4f} | {np.abs(lag).max():.3f} |"
            )
            if tolerance == 0.1:
                series.plot(level, error, ".", color=colour, label=name)

    distance, errors = np.geomspace(1e3, 3000e3, 25), []
    for (name, frequency), colour in zip(FREQUENCIES.items(), COLOURS, strict=True):
        for ground in NAMED_GROUNDS.values():
            expected = cases.lfmf_attenuation(distance, frequency, ground, Settings())
            profile = cases.level_profile(distance, ground)
            error = solve_path(profile, frequency, Settings(), distance).attenuation - expected
            errors.extend(error[expected > -100])
            (line,) = lfmf.plot(
                expected[expected > -100], error[expected > -100], ".", color=colour
            )
        line.set_label(name)
    print(f"| LFMF, on the ground | {len(errors)} | {np.abs(errors).max():.4f} | |")
    for axes, name in ((series, "the residue series"), (lfmf, "LFMF")):
        axes.set(xlabel="Attenuation (dB)", ylabel=f"groundwave less {name} (dB)")
        axes.legend()
    return figure


def error_estimate() -> Figure:
    figure = Figure(figsize=(12, 4), layout="constrained")
    profiles = {
        "Hills, 100 km": cases.hills(100e3),
        "The same 2.5 times as high, 30 km": cases.hills(30e3, exaggeration=2.5),
        "Ridges and sea, 100 km": cases.coast_and_hills(100e3),
    }
    print("\n| Profile | " + " | ".join(FREQUENCIES) + " |\n" + "|---" * 5 + "|")
    for axes, (title, profile) in zip(figure.subplots(1, 3), profiles.items(), strict=True):
        cells = []
        for (name, frequency), colour in zip(FREQUENCIES.items(), COLOURS, strict=True):
            result = solve_path(profile, frequency, Settings())
            converged = solve_path(profile, frequency, Settings(tolerance=0.001))
            known = converged.attenuation > -115
            error = np.abs(result.attenuation - converged.attenuation)[known]
            estimate = result.error_estimate[known]
            cells.append(f"{np.mean(error <= 2 * estimate + 0.02):.1%}, {error.max():.3f} dB")
            axes.loglog(estimate, error, ".", ms=2, color=colour, label=name)
        print(f"| {title} | {' | '.join(cells)} |")
        bound = np.geomspace(1e-4, 1, 50)
        axes.loglog(bound, 2 * bound + 0.02, "k", lw=1, label="2 × estimate + 0.02 dB")
        axes.set(title=title, xlim=(1e-4, 1), ylim=(1e-5, 3), xlabel="Error estimate (dB)")
    figure.axes[0].set_ylabel("True error (dB)")
    figure.axes[0].legend(markerscale=4, fontsize=8, loc="upper left")
    return figure


def cliffs(count: int = 6000) -> None:
    """Print how the estimate fares on hostile profiles that had no part in its design."""
    paths = [cases.cliff_errors(seed) for seed in range(20_000, 20_000 + count)]
    worst = np.array([error[estimate <= 0.1].max(initial=0) for error, estimate in paths])
    beyond = np.array([np.sum(error > 2 * estimate + 0.02) for error, estimate in paths])
    print(
        f"\n{count} paths of cliffs, {sum(error.size for error, _ in paths):,} points:"
        f" worst unflagged error {worst.max():.3f} dB; over 0.1 dB on {np.sum(worst > 0.1)} paths;"
        f" beyond the bound at {beyond.sum()} points of {np.count_nonzero(beyond)} paths"
    )


def three_dimensions() -> None:
    """Print the error against whole landscapes, whose solutions are not in this repository."""
    peers = Path(__file__).parents[2] / "shared/peers"
    print("\n| Scene | Antenna | Radial | Bar holds | With scattering | Bar holds | Bias dB |")
    for name in landscapes.SCENES if peers.is_dir() else ():
        with tempfile.TemporaryDirectory() as folder:
            found = landscapes.errors_on(peers, name, Path(folder))
        for antenna in landscapes.ANTENNAS:
            cells = (
                "{:.2f} dB, {:.1f}°".format(*landscapes.rms(each[:2]))
                + f" | {cases.calibration(each[0], each[2])[0]:.0%}"
                for each in (found[antenna, False], found[antenna, True])
            )
            bias = found[antenna, True][0].mean()
            print(f"| `{name}` | {antenna} | {' | '.join(cells)} | {bias:+.2f} |")


def loran_readings() -> None:
    """Print the spread of NOAA's time differences, which are not in this repository."""
    peers = Path(__file__).parents[2] / "shared/peers"
    for name, ground in loran_chain.GROUNDS.items() if peers.is_dir() else ():
        pairs = loran_chain.residuals(peers, ground)
        pairs["all"] = np.concatenate(list(pairs.values()))
        cells = (f"{key} ({v.size}) {loran_chain.robust_spread(v):.2f}" for key, v in pairs.items())
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    loran_readings()
    three_dimensions()
    cliffs()
    for plot in (terrain, smooth_earth, error_estimate):
        plot().savefig(IMAGES / f"validation_{plot.__name__}.png", dpi=90)
