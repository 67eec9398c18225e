#!/usr/bin/env bash
# Draws the pictures of docs/gallery.md again, from the built-in cases as they are. It needs ffmpeg.
#
#   gallery.sh [CASE...]
set -euo pipefail
cd "$(dirname "$0")"
harlow=${HARLOW:-harlow} run=$(mktemp -d)
trap 'rm -r "$run"' EXIT

[ $# = 0 ] && mapfile -t names < <(basename -s .json ../cases/*.json) && set -- "${names[@]}"
mkdir -p gallery
for name; do
    frames=$(grep -q '"frames"' "../cases/$name.json" || echo --frames=1)
    "$harlow" run "$name" --out "$run" --overwrite --quiet ${frames:+"$frames"}
    sequence=$([ -e "$run/frames/view_00000.png" ] && echo view || echo '*')
    frame=$(find "$run/frames" -name "${sequence}_*.png" | sort | tail -n 1)
    ffmpeg -loglevel error -y -i "$frame" -vf 'scale=640:-1:flags=lanczos,split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=none' "gallery/$name.png"
done
