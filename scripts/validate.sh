#!/usr/bin/env bash
# The long checks: the reference cases and flows at full statistics, the fits against exact
# hydrodynamics, and an I/O error in every file operation. Prints each value beside its reference,
# and fails on a miss. Arguments select checks by name, as in: scripts/validate.sh case_d
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# shellcheck source=scripts/setup.sh
source scripts/setup.sh --tests
status=0
cargo test --release --locked --no-fail-fast --lib --test suite -- --ignored --nocapture "$@" || status=$?
cargo test --release --locked --no-fail-fast --no-default-features --test io_errors -- --ignored --nocapture "$@" || status=$?
exit "$status"
