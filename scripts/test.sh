#!/usr/bin/env bash
# Installs what is missing, then runs every linter and test.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# shellcheck source=scripts/setup.sh
source scripts/setup.sh --tests
if ! cmp -s scripts/requirements-test.txt .venv/requirements.txt; then
    python3 -m venv .venv
    .venv/bin/pip install --quiet --disable-pip-version-check -r scripts/requirements-test.txt
    cp scripts/requirements-test.txt .venv/requirements.txt
fi
PATH=$PWD/.venv/bin:$PATH

cargo fmt --check
cargo clippy --profile checked --locked --all-targets -- -D warnings
cargo clippy --profile checked --locked --all-targets --no-default-features -- -D warnings
scripts/check_imports.py
grep -rlE '^#!/.*(bash|sh)$' .ci docker scripts | xargs shellcheck -x
ruff check .
ruff format --check .
mypy --strict scripts

# With MPI, and then without. Many tests mostly wait for launchers, so two share a core.
export RUST_TEST_THREADS=${RUST_TEST_THREADS:-$((2 * $(getconf _NPROCESSORS_ONLN)))}
cargo test --profile checked --locked --lib --test suite --test library
cargo test --profile checked --locked --no-default-features --test library --test hashes --test io_errors
cargo test --profile checked --locked --no-default-features --doc
