name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  ci:
    name: ${{ matrix.part }}
    strategy:
      fail-fast: false
      matrix:
        part: [lint, test, packaged, slow]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    # .ci/run installs Debian's packages. With --init, the processes that tests kill are reaped.
    container:
      image: debian:12
      options: --init
    steps:
      - name: Install git, without which the checkout has no history, and zstd for the caches
        run: |
          apt-get update -q
          apt-get install -q -y --no-install-recommends ca-certificates git zstd
          git config --system --add safe.directory '*'
          # The image would delete the packages that are to be cached.
          rm /etc/apt/apt.conf.d/docker-clean
      - uses: actions/checkout@v5
        with:
          # The checks of the API and of upgrades build the releases from the history.
          fetch-depth: 0
          persist-credentials: false
      - name: Cache Debian's packages
        uses: actions/cache@v4
        with:
          path: /var/cache/apt/archives/*.deb
          key: apt-${{ matrix.part }}-${{ hashFiles('.ci/run') }}
      - name: Cache Maven's and npm's downloads
        uses: actions/cache@v4
        with:
          # Java takes the home folder from the user database, and npm from HOME, which GitHub changes.
          path: |
            /root/.m2/repository
            ~/.npm
          key: libraries-${{ matrix.part }}-${{ hashFiles('pom.xml', 'src/it/**/pom.xml', '.ci/checks/eslint/package-lock.json') }}
          restore-keys: libraries-${{ matrix.part }}-
      # .ci/run fetches actionlint with it.
      - uses: mamba-org/setup-micromamba@v2
        if: matrix.part == 'packaged'
        with:
          init-shell: none
      - run: .ci/run ${{ matrix.part }}
