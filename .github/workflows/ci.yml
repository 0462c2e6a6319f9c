name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      PIP_NO_CACHE_DIR: "1" # torch's CUDA build goes into two venvs, and the runner's disk is small
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # a test installs the project from this repository's git URL
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: .ci/run
