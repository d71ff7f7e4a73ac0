#!/bin/sh
# Runs the GNU parallel recipe of docs/sharding.md, and holds the merged pack against a single run.
# Usage: scripts/parallel-shares.sh SIV DESIGN FAULTS
set -eu
siv=$1 design=$2 faults=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A share leaves the other shares' sets unknown, so its exit code tells nothing.
parallel --quote "$siv" verify "$design" --faults "$faults" --jobs 1 --shard {}/3 \
    --out "$work/shares/{}" ::: 1 2 3 >/dev/null || true
"$siv" merge "$work"/shares/*/certificate.json --design "$design" --faults "$faults" \
    --out "$work/merged" >/dev/null || [ $? -ne 2 ]
"$siv" verify "$design" --faults "$faults" --out "$work/single" >/dev/null || [ $? -ne 2 ]

for pack in merged single; do
    "$siv" check "$work/$pack/certificate.json" "$design" --faults "$faults" >"$work/summary"
    grep -E 'tolerated|cut sets|upper bound' "$work/summary" >"$work/$pack.txt"
done
diff "$work/merged.txt" "$work/single.txt"
echo "three shares give what one run gives"
