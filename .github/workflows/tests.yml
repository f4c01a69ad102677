name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11" }
          - { os: ubuntu-latest, python: "3.14" }
          - { os: macos-latest, python: "3.13" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: make lint
        if: matrix.python == '3.11'
      - run: make test

  # The workflow needs WSL there, but the commands do not. Their output goes to a cp1252 pipe.
  windows:
    runs-on: windows-latest
    timeout-minutes: 30
    defaults:
      run:
        shell: bash # which, unlike PowerShell, stops at the first failure
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: python -m pip install --constraint constraints.txt '.[dev]'
      - name: Commands
        run: |
          velalign --help
          velalign theory --tau 0.3 --kappa 30
          velalign estimate-tau --rate 0.2 --persistence 0.8
          velalign simulate --tau 0.5 --time 2000 --out run
          velalign turnaround run
          python examples/make_tracks.py example
          velalign tracks 'example/*.csv'
          velalign infer --confined example/confined.csv --free example/free.csv --out report
      - run: python -m pytest tests/tracks/reading tests/test_encodings.py
