#!/usr/bin/env bash
# Installs what is missing, builds srd-mpi, and runs it with these arguments: on all cores, unless
# they give --threads or a launcher has started this.
set -euo pipefail
root=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

threads=(--threads auto)
case ${1:-} in theory | analyze | init | completions | help) threads=() ;; esac
for argument; do
    case $argument in --threads | --threads=* | --) threads=() ;; esac
done
[[ -z ${OMPI_COMM_WORLD_SIZE:-}${PMI_SIZE:-}${PMIX_RANK:-} ]] || threads=()

# shellcheck source=scripts/setup.sh
source "$root/scripts/setup.sh" --build
exec cargo run --release --locked --manifest-path "$root/Cargo.toml" -- "$@" "${threads[@]}"
