name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    # .ci/run installs Debian's packages. With --init, the processes that tests kill are reaped.
    container:
      image: debian:12
      options: --init
    steps:
      - name: Install git, without which the checkout has no history
        run: |
          apt-get update -q
          apt-get install -q -y --no-install-recommends ca-certificates git
          git config --system --add safe.directory '*'
      - uses: actions/checkout@v5
        with:
          # The API check builds the last release from the history.
          fetch-depth: 0
          persist-credentials: false
      # .ci/run fetches actionlint with it.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/run
