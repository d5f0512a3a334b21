name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  all-checks:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    # .ci/run installs Debian's packages as root. Some tests kill processes, which init must reap.
    container:
      image: python:3.11-bookworm
      options: --init --shm-size=1g
    steps:
      - uses: actions/checkout@v5
      - run: bash .ci/run

  newest-python:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.15"
      - run: pip install ".[test]"
      - run: pytest -n auto

  core:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - run: cmake -B build/cpp -DDPHMM_TESTS=ON -DCMAKE_BUILD_TYPE=Release
      - run: cmake --build build/cpp --config Release --parallel 3
      - run: ctest --test-dir build/cpp --build-config Release --parallel 3 --output-on-failure
