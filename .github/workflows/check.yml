# Lint and `cargo test`, for each change. The tests with real peers and the packages are left to .ci/run.
# This workflow has never run on a host: only its syntax is checked, by .ci/lint.
name: Check

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # The oldest that Cargo.toml allows. A newer Clippy would also bring new warnings.
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  lint:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - run: sudo .ci/install prometheus shellcheck
      - run: .ci/install-tools
      - run: .ci/lint

  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: cargo test --locked
