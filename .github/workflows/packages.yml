# Builds the Debian packages for a tag such as v0.2.0, and keeps them as the run's artifacts. It publishes nothing.
# This workflow has never run on a host: only its syntax is checked, by .ci/lint.
name: Packages

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      matrix:
        architecture: [amd64, arm64, armhf]
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container:
      # A binary that is built on the runner's Ubuntu could need a newer C library than Debian 12 has.
      image: rust:1.95-bookworm
      # Making the chroot for the ARM packages needs mounts.
      options: --privileged
    steps:
      - uses: actions/checkout@v6
      - name: Check that the tag names this version
        run: grep -xF "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - run: .ci/install dpkg-dev mmdebstrap rsync
      - run: deploy/debian/build ${{ matrix.architecture }}
      - uses: actions/upload-artifact@v6
        with:
          name: sicp2mqtt-${{ matrix.architecture }}
          path: target/debian/*.deb
          if-no-files-found: error
