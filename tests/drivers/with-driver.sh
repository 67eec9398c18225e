#!/usr/bin/env bash
# with-driver.sh CARD PROGRAM [ARGUMENT...]
#
# Runs a program on one of Mesa's Vulkan drivers. CARD is `lavapipe`, `ada` for NVIDIA, or an AMD chip
# such as `navi31` or `polaris10`. For the cards, a shim stands in for the kernel's half of the driver:
# limits are real and shaders become machine code, but nothing is ever executed.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
source "$project/tests/install.sh"
home=$(realpath -m "${CARGO_TARGET_DIR:-$project/target}/drivers/mesa")

# Only Debian's unstable release packages the shims. It brings its own C library, hence the loader below.
if [ ! -d "$home/root" ]; then
    # shellcheck disable=SC2016 # apt expands this.
    mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -m 1 '/debian/$') ||
        { echo "The simulated cards need Debian on x86-64; run this in a Debian container." >&2 && exit 1; }
    mkdir -p "$home/lists/partial"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror sid main" >"$home/sid.list"
    unstable=(-o "Dir::Etc::SourceList=$home/sid.list" -o Dir::Etc::SourceParts=- -o "Dir::State=$home"
        -o Dir::State::Status=/dev/null)
    apt-get update -qq "${unstable[@]}" -o "Dir::Cache=$home" -o "APT::Sandbox::User=$(id -un)"
    unpack_packages "$home" "${unstable[@]}" libvulkan1 mesa-vulkan-drivers mesa-drm-shim vulkan-validationlayers
fi

signalled=$home/signalled.so
[ "$signalled" -nt "$project/tests/drivers/signalled.c" ] ||
    cc -shared -fPIC -Wall -Werror -o "$signalled" "$project/tests/drivers/signalled.c"

libraries=$home/root/usr/lib/x86_64-linux-gnu
manifests=$home/root/usr/share/vulkan
case $1 in
lavapipe) driver=lvp preload=() ;;
ada)
    driver=nouveau preload=(--preload "$signalled:$libraries/libnouveau_noop_drm_shim.so")
    export NOUVEAU_CHIPSET=192
    ;;
*)
    driver=radeon preload=(--preload "$signalled:$libraries/libamdgpu_noop_drm_shim.so")
    export AMDGPU_GPU_ID=$1
    ;;
esac
VK_DRIVER_FILES=$(echo "$manifests/icd.d/${driver}_icd"*.json)
export VK_DRIVER_FILES VK_LAYER_PATH=$manifests/explicit_layer.d VK_LOADER_LAYERS_DISABLE='~implicit~'
# A cached shader would not be compiled again.
export MESA_SHADER_CACHE_DISABLE=true XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}
exec "$libraries/ld-linux-x86-64.so.2" --library-path "$libraries" "${preload[@]}" "${@:2}"
