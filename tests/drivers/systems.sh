#!/usr/bin/env bash
# Type-checks the crate and its tests for Windows and macOS, on Debian 12. Nothing is linked or run.
#
# It takes Debian's compiler and builds the standard library from its source, so it needs no rustup target.
set -euo pipefail
cd "$(dirname "$0")/../.."
source tests/install.sh
home=$(realpath -m "${CARGO_TARGET_DIR:-target}/drivers/systems")

if [ ! -d "$home/root" ]; then
    install_packages "a C compiler" gcc
    # The standard library for Windows calls MinGW's dlltool.
    unpack_packages "$home" --reinstall rustc-web cargo-web rust-web-src binutils-mingw-w64-x86-64
fi
export PATH="$home/root/usr/bin:$PATH" LD_LIBRARY_PATH="$home/root/usr/lib/x86_64-linux-gnu:$home/root/usr/lib"
export RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR="$home/target" CARGO_INCREMENTAL=0
# One dependency assembles a file for the target, which only a linker would read.
export TARGET_CC=true TARGET_AR=true

cargo check --locked -Zbuild-std --all-targets --config profile.dev.package.'"*"'.opt-level=0 \
    --target x86_64-pc-windows-gnu --target aarch64-apple-darwin
