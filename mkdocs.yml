site_name: groundwave
# `make docs` gathers the pages here with the files they link to, laid out as in the repository.
docs_dir: build/manual
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: "*.py"
theme: {name: readthedocs, highlightjs: false}
extra_css: [docs/site.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
nav:
  - Start:
      - README.md
      - docs/tutorial.md
  - Inputs:
      - docs/transmitters.md
      - docs/terrain.md
      - docs/ground.md
      - docs/tables.md
  - Questions:
      - docs/curves.md
      - docs/paths.md
      - docs/areas.md
      - docs/examples/eloran.md
      - docs/scattering.md
      - docs/examples/hills.md
      - docs/noise.md
      - docs/examples/beacons.md
      - docs/interference.md
      - docs/night.md
      - docs/people.md
      - docs/examples/am.md
      - docs/positioning.md
      - docs/examples/britain.md
      - docs/availability.md
      - docs/differential.md
      - docs/examples/approach.md
      - docs/radar.md
      - docs/examples/hf.md
      - docs/siting.md
      - docs/allocation.md
      - docs/examples/new_station.md
      - docs/design.md
      - docs/examples/design.md
      - docs/scenarios.md
      - docs/weather.md
      - docs/fitting.md
  - Running:
      - docs/running.md
      - docs/python.md
      - docs/clusters.md
      - docs/snakemake.md
      - docs/troubleshooting.md
  - Reference:
      - docs/configuration.md
      - docs/results.md
      - docs/products.md
      - docs/report.md
      - docs/api.md
      - docs/glossary.md
      - CHANGELOG.md
  - Background:
      - docs/model.md
      - docs/solver.md
      - docs/validation.md
      - docs/performance.md
      - docs/references.md
  - Developing:
      - CONTRIBUTING.md
      - docs/architecture.md
not_in_nav: |
  /data/README.md
  /tests/reference/README.md
