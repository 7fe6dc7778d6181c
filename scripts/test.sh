#!/usr/bin/env bash
# Installs what is missing, then runs every linter and test.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# shellcheck source=scripts/setup.sh
source scripts/setup.sh --tests
PATH=$PWD/.venv/bin:$PATH

# The second build has the Python module in place of MPI. It takes its Python from whichever imports it.
export PYO3_BUILD_EXTENSION_MODULE=1
second=(--profile checked --locked --no-default-features --features python)

cargo fmt --check
cargo clippy --profile checked --locked --all-targets -- -D warnings
cargo clippy "${second[@]}" --all-targets -- -D warnings
scripts/check_imports.py
grep -rlE '^#!/.*(bash|sh)$' .ci docker scripts | xargs shellcheck -x
ruff check .
ruff format --check .
mypy

# Many tests mostly wait for launchers, so two share a core.
export RUST_TEST_THREADS=${RUST_TEST_THREADS:-$((2 * $(getconf _NPROCESSORS_ONLN)))}
cargo test --profile checked --locked --lib --test suite --test library
cargo test "${second[@]}" --test library --test hashes --test io_errors
cargo test "${second[@]}" --doc

# The Python module is linked from the library that those tests have built. maturin would compile it all again.
cargo build "${second[@]}" --lib --test library
built=$(realpath "${CARGO_TARGET_DIR:-target}/checked")
rm -rf "$built/python"
cp -r python "$built/python"
rustc - --edition 2024 --crate-type cdylib --extern srd_mpi="$built/libsrd_mpi.rlib" -L "$built/deps" \
    -o "$built/python/srd_mpi/_core.abi3.so" <<<'use srd_mpi as _;'
PYTHONPATH=$built/python SRD_MPI=$built/srd-mpi pytest --quiet
