#!/usr/bin/env bash
# Installs the Python package from a wheel, from an sdist and from this repository's last commit, each into a
# new virtual environment. Each must run the default case to the binary's hash. It needs Rust, but no MPI.
set -euo pipefail
root=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_NO_CACHE_DIR=1
# The builds share their dependencies.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}

printed=$(cargo run --quiet --release --locked --no-default-features --manifest-path "$root/Cargo.toml" -- --threads auto)
expected=$(sed -n 's/^State hash: //p' <<<"$printed")

python3 -m venv tools
tools/bin/pip install maturin
(cd "$root" && "$work/tools/bin/maturin" build --quiet --release --out "$work" && "$work/tools/bin/maturin" sdist --out "$work")

for source in ./*.whl ./*.tar.gz "git+file://$root"; do
    python3 -m venv --clear user
    user/bin/pip install "$source"
    hash=$(user/bin/python -c 'import srd_mpi; print(srd_mpi.run(threads="auto", progress=False).summary["state_hash"])')
    echo "$source: $hash, and the binary has $expected"
    [[ $hash == "$expected" ]]
done
