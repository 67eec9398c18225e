#!/usr/bin/env bash
# Tests the Python package, and opens Harlow's output in other people's tools: numpy, VTK, ffmpeg and Chromium.
# `run.sh --install` only installs them. Other arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/../.."
source tests/install.sh
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")

command -v ffmpeg >/dev/null || install_packages ffmpeg ffmpeg
command -v chromium >/dev/null || install_packages Chromium chromium
python_environment "$target/python" numpy xarray vtk jsonschema playwright pytest ruff mypy
[ "${1:-}" = --install ] && exit

# With the tests' targets and features, the binding links to the library that tests/run.sh has built.
install_mpi
PYO3_BUILD_EXTENSION_MODULE=1 cargo build "${as_tested[@]}" --lib --test suite
staged=$target/python-package
rm -rf "$staged"
mkdir "$staged"
cp -r python/harlow "$staged"
cp "$target/debug/lib_native.so" "$staged/harlow/_native.abi3.so"
export XDG_RUNTIME_DIR="${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}" HARLOW="$target/debug/harlow" PYTHONPATH="$staged"
"$target/python/bin/pytest" -q -p no:cacheprovider --import-mode=importlib tests/interop python/tests "$@"
