#!/usr/bin/env bash
# Opens Harlow's output in other people's tools: numpy, VTK, ffmpeg and Chromium.
# `run.sh --install` only installs them.
set -euo pipefail
cd "$(dirname "$0")/../.."
source tests/install.sh
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")

command -v ffmpeg >/dev/null || install_packages ffmpeg ffmpeg
command -v chromium >/dev/null || install_packages Chromium chromium
python_environment "$target/python" numpy vtk jsonschema pytest ruff mypy
[ "${1:-}" = --install ] && exit

install_mpi
cargo test --locked --features mpi --no-run
HARLOW="$target/debug/harlow" "$target/python/bin/pytest" -q -p no:cacheprovider tests/interop
