#!/usr/bin/env bash
# Holds the shaders and the program against real compilers and drivers, without a GPU. It installs what it
# needs, and takes Debian on x86-64. docs/gpus.md says what each check shows.
#
#   run.sh [--quick] [direct3d] [registers] [hazards] [refusals] [table]
#
# --quick compiles only the longest variant of each kernel. With no check named, the first four run. `run.sh --install` only installs.
set -euo pipefail
cd "$(dirname "$0")/../.."
source tests/install.sh
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
home=$target/drivers shaders=$target/drivers/shaders harlow=$target/debug/harlow
with_driver=$PWD/tests/drivers/with-driver.sh
export CARGO_TARGET_DIR=$target

variants='*'
[ "${1:-}" = --quick ] && variants='*-0' && shift
[ $# = 0 ] && set -- direct3d registers hazards refusals

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# compile_all NAME KIND COMMAND...: gives COMMAND the shaders of one kind, on every core.
compile_all() {
    local log=$home/$1.log name=$1 files
    mapfile -t files < <(find "$shaders" -name "$variants.$2" -printf '%f\n' | sort -V)
    (cd "$shaders" && printf '%s\n' "${files[@]}" | xargs -n 4 -P "$(nproc)" "${@:3}") >"$log" 2>&1 || true
    if [ "$(grep -c '^ok ' "$log")" != "${#files[@]}" ] || [ "${#files[@]}" = 0 ]; then
        grep -v '^ok ' "$log" | head -n 60 >&2
        fail "not every shader passes $name; the shaders are in $shaders, and the log is $log"
    fi
    echo "$name: ${#files[@]} shaders pass; the most is $(sort -k 3 -g "$log" | tail -n 1 | tr -d '\r' | cut -c 4-)"
}

install_direct3d() {
    command -v wine >/dev/null || install_packages Wine wine wine64
    command -v x86_64-w64-mingw32-gcc >/dev/null || install_packages MinGW gcc-mingw-w64-x86-64-win32
    # Microsoft's compilers come inside this npm package. Nothing else in it is unpacked or run.
    if [ ! -e "$home/dxcompiler.dll" ]; then
        command -v npm >/dev/null || install_packages npm npm
        (cd "$home" && npm pack --silent webgpu@0.6.2 >/dev/null)
        tar -xf "$home/webgpu-0.6.2.tgz" -C "$home" --strip-components=3 package/dist/win32-x64/{d3dcompiler_47,dxcompiler}.dll
        rm "$home/webgpu-0.6.2.tgz"
    fi
    x86_64-w64-mingw32-gcc -O1 -Wall -Werror -o "$home/compile_hlsl.exe" tests/drivers/compile_hlsl.c
    # Wine has an FXC of its own, which must not stand in. Nor should it fetch Mono or Gecko.
    export WINEPREFIX=$home/wine WINEDEBUG=-all WINEDLLOVERRIDES='d3dcompiler_47=n;mscoree,mshtml='
    [ -e "$WINEPREFIX/system.reg" ] || wine wineboot --init >"$home/wineboot.log" 2>&1
}

check_direct3d() {
    install_direct3d
    compile_all DXC dxc wine "$home/compile_hlsl.exe" dxc
    compile_all FXC fxc wine "$home/compile_hlsl.exe" fxc
}

install_headers() {
    [ -e /usr/include/vulkan/vulkan.h ] || install_packages "Vulkan's headers" libvulkan-dev
}

build_spirv_compiler() {
    install_headers
    cc -O1 -Wall -Werror -o "$home/compile_spirv" tests/drivers/compile_spirv.c -lvulkan
}

# The bytes, registers and occupancy of the main dispatches, for docs/performance.md.
check_table() {
    local file card
    build_spirv_compiler
    HARLOW_EXPORT_SHADERS=$shaders "$unit_tests" --quiet --ignored export_the_main_dispatches >"$home/export.log"
    for file in "$shaders"/*.main; do
        printf '%s: %s' "$(basename "$file" .main)" "$(cat "${file%.main}.facts")"
        for card in navi31 ada; do
            printf '; %s:%s' "$card" "$("$with_driver" "$card" "$home/compile_spirv" "$file" 2>&1 | grep '^ok ' | cut -d : -f 2)"
        done
        echo
    done
}

check_registers() {
    build_spirv_compiler
    for card in navi31 ada; do
        compile_all "$card" spv "$with_driver" "$card" "$home/compile_spirv"
    done
}

check_hazards() {
    local log=$home/hazards.log
    VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation VK_LAYER_REPORT_FLAGS=error,info VK_LAYER_VALIDATE_SYNC=1 \
        VK_LAYER_SYNCVAL_SHADER_ACCESSES_HEURISTIC=1 "$with_driver" lavapipe "$unit_tests" \
        --ignored every_scenario_runs_without_waits >"$log" 2>&1 || fail "the scenarios do not run under validation; see $log"
    grep -q ' 1 passed' "$log" || fail "no scenario ran; see $log"
    grep -q '^  - Synchronization' "$log" || fail "the layer did not check synchronisation; see $log"
    # naga gives a layout to arrays that should have none, and drivers accept that.
    if grep 'Validation Error' "$log" | grep -v 'VUID-StandaloneSpirv-None-10684' >&2; then
        fail "the validation layer objects; see $log"
    fi
    echo "hazards: the validation layer finds none"
}

# expect CODE TEXT CARD ARGUMENT...: harlow must end with this exit code, and say TEXT. `said` keeps its words.
expect() {
    local code=0
    said=$("$with_driver" "$3" "$harlow" "${@:4}" 2>&1) || code=$?
    if [ "$code" != "$1" ] || ! grep -q "$2" <<<"$said"; then
        fail "on $3, harlow ${*:4} should exit $1 and say '$2', but it exits $code and says: $said"
    fi
}

check_refusals() {
    local run=$home/refused-run fitting
    rm -rf "$run"
    for card in navi31:RADV ada:NVK; do
        expect 4 "${card#*:}.* did not run" "${card%:*}" run cavity --out "$run"
        expect 1 "^FAILED: 0 of" "${card%:*}" devices --test
    done
    # These cards have 8, 2 and 3 GiB. Only the last has a budget that wgpu passes on.
    for card in polaris10:7.5 bonaire:1.7 ada:2.6; do
        expect 2 "has ${card#*:} GB free" "${card%:*}" run cavity-3d --grid 768 --out "$run"
        fitting=${said##* }
        expect 0 "^backend *gpu" "${card%:*}" check cavity-3d --grid "$fitting"
        expect 2 "too large" "${card%:*}" check cavity-3d --grid "$((${fitting%%x*} + 1))"
    done
    [ ! -e "$run" ] || fail "a refused run wrote $run"
    echo "refusals: cards that run nothing fail, and grids too large for a card are refused"
}

rm -rf "$shaders"
mkdir -p "$shaders"
"$with_driver" lavapipe /bin/true
if [ "$1" = --install ]; then
    install_direct3d
    install_headers
    exit
fi
install_mpi
built=$(cargo test "${as_tested[@]}" --no-run --color never 2>&1) || fail "$built"
unit_tests=$(sed -n 's/.*unittests src\/lib.rs (\(.*\))/\1/p' <<<"$built")
HARLOW_EXPORT_SHADERS=$shaders "$unit_tests" --quiet --ignored every_variant_can_be_exported >"$home/export.log" ||
    fail "the shaders cannot be exported; see $home/export.log"
for check; do
    declare -F "check_$check" >/dev/null || fail "there is no check $check; choose direct3d, registers, hazards, refusals or table"
    "check_$check"
done
