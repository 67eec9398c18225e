name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    # Debian has Chromium and lavapipe as ordinary packages.
    container: rust:1.95-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add clippy rustfmt
      - run: bash .ci/run
  other-systems:
    strategy:
      fail-fast: false
      matrix:
        # These runners have a software Direct3D adapter and a virtual Metal one.
        include:
          - { os: windows-latest, backend: dx12 }
          - { os: macos-latest, backend: metal }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      WGPU_BACKEND: ${{ matrix.backend }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup default 1.95
      - run: cargo check --locked --all-targets
      - run: cargo run --locked -- run cavity --backend cpu --end 1 --frames 2
      - run: cargo run --locked -- devices --test
      - run: cargo run --locked -- run cavity --backend gpu --grid 64 --end 1 --frames 2
