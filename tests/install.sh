# shellcheck shell=bash
# Helpers for the scripts that set a bare machine up.

# Every script builds with these, so that all share one build. The Python binding changes its dependencies' features.
# shellcheck disable=SC2034
as_tested=(--locked --workspace --features harlow/mpi)

# An incremental build leaves calls in the kernels' loops, which then take three times as long.
export CARGO_INCREMENTAL=${CARGO_INCREMENTAL:-0}

# install_packages WHAT PACKAGE...: installs Debian packages, or says WHAT to install elsewhere.
install_packages() {
    local what=$1 as_root=()
    shift
    if ! command -v apt-get >/dev/null; then
        echo "Please install $what (on Debian: $*), then run this again." >&2
        return 1
    fi
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# What the feature `mpi` and its tests need.
install_mpi() {
    command -v mpirun >/dev/null && command -v mpicc >/dev/null && command -v pgrep >/dev/null &&
        { ! command -v dpkg >/dev/null || dpkg -s libclang-dev >/dev/null 2>&1; } ||
        install_packages "Open MPI and libclang" libopenmpi-dev openmpi-bin libclang-dev procps
}

# python_environment DIR PACKAGE...: makes sure that the virtual environment DIR has these packages.
python_environment() {
    local dir=$1
    shift
    python3 -c 'import ensurepip' 2>/dev/null || install_packages "Python 3 with venv" python3-venv
    [ -x "$dir/bin/pip" ] || python3 -m venv "$dir"
    "$dir/bin/pip" install --quiet --disable-pip-version-check "$@"
}

# unpack_packages DIR APT_OPTION... PACKAGE...: unpacks Debian packages, with what they need, under DIR/root.
# The system stays as it is.
unpack_packages() {
    local dir=$1 package
    shift
    mkdir -p "$dir/archives/partial"
    apt-get install -y -qq --download-only --no-install-recommends -o Debug::NoLocking=true \
        -o "Dir::Cache=$dir" -o "APT::Sandbox::User=$(id -un)" "$@" >/dev/null
    for package in "$dir"/archives/*.deb; do dpkg-deb --extract "$package" "$dir/root.partial"; done
    rm -r "$dir/archives"
    mv "$dir/root.partial" "$dir/root"
}
