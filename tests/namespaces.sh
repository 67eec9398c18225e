#!/usr/bin/env bash
# Runs one flow between two network namespaces, over TCP, and compares it with the same run over shared memory.
# It needs root, and a build with the feature `mpi`: tests/namespaces.sh [PROGRAM]
set -euo pipefail
cd "$(dirname "$0")/.."
source tests/install.sh
install_mpi
command -v ip >/dev/null || install_packages "iproute2" iproute2
harlow=$(realpath "${1:-${CARGO_TARGET_DIR:-target}/debug/harlow}")
work=$(mktemp -d)
first=harlow$$a second=harlow$$b
trap 'ip netns delete $first; ip netns delete $second; rm -r "$work"' EXIT
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

ip netns add $first
ip netns add $second
ip link add wire netns $first type veth peer name wire netns $second
number=1
for host in $first $second; do
    ip -n "$host" address add "192.0.2.$((number++))/24" dev wire
    ip -n "$host" link set wire up
    ip -n "$host" link set lo up
done

# In place of ssh. The second host gets a name and a temporary folder of its own.
mkdir "$work/second"
cat >"$work/agent" <<END
#!/bin/sh
shift
TMPDIR=$work/second exec ip netns exec $second unshare --uts sh -c "hostname second; \$*"
END
chmod +x "$work/agent"

run=("$harlow" run cylinder --backend cpu --threads 1 --end 0.2 --frames 2 --quiet --out)
mpirun -n 2 --oversubscribe "${run[@]}" "$work/memory"
ip netns exec $first mpirun -n 2 --host 192.0.2.1,192.0.2.2 --bind-to none --mca plm_rsh_agent "$work/agent" \
    --mca pml ob1 --mca btl tcp,self "${run[@]}" "$work/tcp"
diff -r "$work/memory/final" "$work/tcp/final"
cmp "$work/memory/history.csv" "$work/tcp/history.csv"
sent=$(ip netns exec $second cat /sys/class/net/wire/statistics/tx_bytes)
[ "$sent" -gt 1000000 ]
echo "The two runs are the same, bit for bit. The second namespace sent $sent bytes."
