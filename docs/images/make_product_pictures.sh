#!/bin/sh
# Redraws the pictures of the demo and the worked examples. Run it at the top of a checkout, after
# `make demo`. The screenshot needs Chromium.
set -eu
bin=${BIN:-.venv/bin}
images=$(dirname "$0")

"$bin/groundwave" run
for example in config/examples/*.yaml; do
    "$bin/groundwave" run "$example"
done
"$bin/groundwave" path --from 49.02,-123.16 --to 48.70,-123.52 --terrain data/salish_sea.tif \
    --frequency 13.5MHz --power 50W -o results-hf/islands.csv --plot results-hf/islands.png
"$bin/groundwave" curves -f 518kHz -f 2MHz -g sea -g wet -g dry -o results-hf/curves.csv \
    --plot results-hf/curves.png

scenarios=$(mktemp -d)
sed -n '/^transmitters:/,/^  outage/p' docs/scenarios.md >"$scenarios/study.yaml"
echo "output: $scenarios/results" >>"$scenarios/study.yaml"
"$bin/groundwave" run "$scenarios/study.yaml"

fcc=config/examples/fcc
"$bin/groundwave" init "$scenarios/qaaa" --station QAAA --from $fcc/amq.txt \
    --antennas $fcc/antennas.txt --towers $fcc/towers.txt
(
    groundwave=$(realpath "$bin/groundwave")
    cd "$scenarios/qaaa"
    echo "design: {towers: 3, goal: people}" >>config/config.yaml
    "$groundwave" run
    # The design takes the place of the proposals.
    {
        cat results/design.yaml
        sed -n '/# The licence, and/,/^design:/p' config/config.yaml | sed '/^design:/d'
        echo "output: changed"
    } >changed.yaml
    "$groundwave" run changed.yaml
)

"$bin/python" - "$images" "$scenarios" <<'PYTHON'
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

images, scenarios = map(Path, sys.argv[1:])
with sync_playwright() as playwright:
    quiet = ["--disable-background-networking", "--disable-component-update"]
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
    page = browser.new_page(viewport={"width": 1366, "height": 1000})
    page.goto(Path("results/report.html").resolve().as_uri())
    page.wait_for_selector('body[aria-busy="false"]')
    page.select_option("#signal", label="1 MHz")
    page.wait_for_selector('body[aria-busy="false"]')
    page.fill("#azimuth", "333")
    page.press("#azimuth", "Enter")
    page.wait_for_selector('body[aria-busy="false"]')
    page.screenshot(path=images / "report.png")

for name, source in {
    "demo": "results/harbour/field_strength_1MHz.png",
    "report": images / "report.png",
    "am": "results-am/delta/field_strength_1.1MHz.png",
    "am_difference": "results-am/delta/difference_1.1MHz.png",
    "eloran": "results-eloran/anthorn/area_asf_100kHz.png",
    "approach": "results-approach/area_position_accuracy_differential.png",
    "approach_distance": "results-approach/reference_distance.png",
    "approach_hours": "results-approach/availability_hours.png",
    "design_day": f"{scenarios}/qaaa/results/design_pattern.png",
    "design_night": f"{scenarios}/qaaa/results/design_night_pattern.png",
    "design_change": f"{scenarios}/qaaa/changed/allocation_change.png",
    "hills": "results-hills/delta/area_asf_100kHz.png",
    "hills_as_ridges": "results-hills/scenario=ridges/delta/area_asf_100kHz.png",
    "hills_change": "results-hills/scenario=ridges/change_delta_area_asf_100kHz.png",
    "am_margin": "results-am/delta/protection_margin_1.1MHz.png",
    "am_night": "results-am/delta/protection_margin_night_1.1MHz.png",
    "am_pattern": "results-am/delta/pattern.png",
    "beacons_fading": "results-beacons/Kapiti/ground_to_sky_350kHz.png",
    "britain_outage": "results-britain/area_position_accuracy_outage.png",
    "siting": "results-new/siting.png",
    "allocation": "results-new/allocation.png",
    "allocation_pattern": "results-new/allocation_pattern.png",
    "eloran_accuracy": "results-eloran/area_position_accuracy.png",
    "beacons_noise": "results-beacons/Kapiti/signal_to_noise_night_350kHz.png",
    "beacons": "results-beacons/network_best_server.png",
    "beacons_interference": "results-beacons/network_signal_to_interference_350kHz.png",
    "hf": "results-hf/radar/basic_loss_13.5MHz.png",
    "hf_echo": "results-hf/radar/echo_to_noise_13.5MHz.png",
    "britain": "results-britain/area_position_accuracy.png",
    "scenario": f"{scenarios}/results/scenario=upgrade/change_harbour_contour_field_strength_1MHz.png",
    "curves": "results-hf/curves.png",
    "hf_path": "results-hf/islands.png",
}.items():
    # A palette makes them a third of the size.
    picture = Image.open(source).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=8)
    picture.save(images / f"{name}.png", optimize=True)
PYTHON
