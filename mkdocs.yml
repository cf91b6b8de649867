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
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            merge_init_into_class: true
            members: false
nav:
  - README.md
  - Tutorial: docs/tutorial.md
  - Guides:
      - docs/running.md
      - docs/transmitters.md
      - docs/terrain.md
      - docs/ground.md
      - docs/fitting.md
      - docs/areas.md
      - docs/scattering.md
      - docs/noise.md
      - docs/interference.md
      - docs/availability.md
      - docs/positioning.md
      - docs/differential.md
      - docs/radar.md
      - docs/people.md
      - docs/night.md
      - docs/siting.md
      - docs/allocation.md
      - docs/design.md
      - docs/scenarios.md
      - docs/weather.md
      - docs/paths.md
      - docs/python.md
      - docs/clusters.md
      - docs/snakemake.md
      - docs/troubleshooting.md
  - Examples:
      - docs/examples/am.md
      - docs/examples/new_station.md
      - docs/examples/design.md
      - docs/examples/eloran.md
      - docs/examples/approach.md
      - docs/examples/hills.md
      - docs/examples/britain.md
      - docs/examples/beacons.md
      - docs/examples/hf.md
  - Reference:
      - docs/configuration.md
      - docs/tables.md
      - docs/results.md
      - docs/products.md
      - docs/report.md
      - docs/api.md
      - docs/glossary.md
  - Background:
      - docs/model.md
      - docs/solver.md
      - docs/validation.md
      - docs/performance.md
      - docs/architecture.md
      - docs/references.md
      - CONTRIBUTING.md
      - CHANGELOG.md
not_in_nav: |
  /data/README.md
  /tests/reference/README.md
