name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    # Debian packages Chromium and Slurm. The cluster tests make namespaces, which needs privileges.
    container:
      image: python:${{ matrix.python }}-bookworm
      options: --privileged
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11"]
        target: [lint, test, test-slow, test-install, test-oldest]
        include:
          - {python: "3.13", target: test}
    steps:
      - uses: actions/checkout@v4
      - run: .ci/install-system-packages
      - run: make ${{ matrix.target }}
