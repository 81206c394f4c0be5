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
    timeout-minutes: 45
    container:
      image: golang:1.26-bookworm # .ci/run is written for Debian 12
      options: --init --shm-size=1g # reaps killed ranks; MPI's shared memory
    steps:
      - uses: actions/checkout@v4
      # The container's user does not own the checkout, which a test clones.
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/run
