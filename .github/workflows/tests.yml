# The tests on macOS and Windows. This workflow has never been run, so expect to mend tests that assume Linux.
# Tests that need JACK, PulseAudio, Pure Data or the benchmark's recordings skip.
name: tests
on: [push, pull_request, workflow_dispatch]
permissions:
  contents: read
jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, macos-15-intel, windows-latest]
        python: ["3.11", "3.13"]  # the second has another MIDI library
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - if: runner.os == 'macOS'
        run: brew install fluid-synth ffmpeg
      - run: python scripts/run.py demo
      - run: python scripts/run.py test
