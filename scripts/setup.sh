#!/usr/bin/env bash
# Installs what this machine lacks to build srd-mpi. With --tests, also what the tests need.
# Source it to get cargo on the PATH as well.

srd_setup() {
    local missing=() sudo=()
    command -v cc >/dev/null || missing+=(build-essential)
    command -v pkg-config >/dev/null || missing+=(pkg-config)
    command -v mpicc >/dev/null && command -v mpirun >/dev/null || missing+=(openmpi-bin libopenmpi-dev)
    [[ -n ${LIBCLANG_PATH:-} ]] || compgen -G '/usr/lib/llvm-*/lib/libclang.so' >/dev/null ||
        compgen -G '/usr/lib64/libclang.so*' >/dev/null || compgen -G '/usr/lib/libclang.so*' >/dev/null ||
        [[ $(uname) == Darwin ]] || missing+=(libclang-dev)
    if [[ ${1:-} == --tests ]]; then
        command -v shellcheck >/dev/null || missing+=(shellcheck)
        command -v strace >/dev/null || missing+=(strace)
        command -v bindfs >/dev/null && command -v fusermount >/dev/null || missing+=(bindfs fuse3)
        python3 -c 'import ensurepip' 2>/dev/null || missing+=(python3 python3-venv)
    fi
    command -v cargo >/dev/null || PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
    command -v cargo >/dev/null || command -v curl >/dev/null || missing+=(curl ca-certificates)

    if ((${#missing[@]})); then
        if ! command -v apt-get >/dev/null; then
            echo "Please install your system's equivalents of these Debian packages: ${missing[*]}" >&2
            echo "Fedora: gcc pkgconf openmpi-devel clang-devel ShellCheck, then 'module load mpi'." >&2
            echo "A cluster: load its MPI and LLVM modules, and set LIBCLANG_PATH." >&2
            return 1
        fi
        echo "Installing ${missing[*]}" >&2
        ((EUID == 0)) || sudo=(sudo)
        "${sudo[@]}" apt-get update -qq >&2 || return
        "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 || return
    fi

    if ! command -v cargo >/dev/null; then
        echo "Installing Rust with rustup" >&2
        curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path >&2 || return
    fi
    [[ ${1:-} == --tests ]] || return 0
    if ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
        rustup component add rustfmt clippy >&2 || return
    fi
    srd_setup_venv
}

# The Python packages of the tests, in .venv at the top level.
srd_setup_venv() {
    local scripts venv
    scripts=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]}")" && pwd) || return
    venv=${scripts%/*}/.venv
    cmp -s "$scripts/requirements-test.txt" "$venv/requirements.txt" && return
    python3 -m venv "$venv" || return
    "$venv/bin/pip" install --quiet --disable-pip-version-check -r "$scripts/requirements-test.txt" || return
    cp "$scripts/requirements-test.txt" "$venv/requirements.txt"
}

srd_setup "$@"
