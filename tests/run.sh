#!/usr/bin/env bash
# Runs the tests. They need MPI and a GPU adapter, so Open MPI and a software adapter are installed if they are missing.
set -euo pipefail
cd "$(dirname "$0")/.."
source tests/install.sh

# Mesa complains on every start if this is unset.
export XDG_RUNTIME_DIR="${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}"

install_mpi
cargo test "${as_tested[@]}" --no-run
devices=$("${CARGO_TARGET_DIR:-target}/debug/harlow" devices)
if ! grep -q '^gpu' <<<"$devices"; then
    echo "No GPU adapter was found."
    install_packages "a Vulkan driver for your GPU, or Mesa's lavapipe and the Vulkan loader" \
        mesa-vulkan-drivers libvulkan1
fi
cargo test "${as_tested[@]}" "$@"
