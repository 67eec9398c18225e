#!/usr/bin/env bash
# Installs jax-cfd and OpenFOAM's icoFoam, and times them beside Harlow in one run.
# Give jax, icofoam, cylinder, scaling or schemes to run only that part.
set -euo pipefail
cd "$(dirname "$0")/.."
source tests/install.sh
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")

command -v icoFoam >/dev/null || install_packages OpenFOAM openfoam
python_environment "$target/peers" jax-cfd==0.2.1
cargo build --release --locked
"$target/peers/bin/python" benches/peers/compare.py "$target/release/harlow" "$@"
