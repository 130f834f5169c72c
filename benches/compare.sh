#!/usr/bin/env bash
# Installs the peers, builds kyplet, and writes the comparison's table and plot to target/compare.
# Arguments go to the comparison; see --help. CSDP and SDPA come from Debian's packages.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
out=$root/target/compare
mkdir -p "$out"

if ! command -v csdp >/dev/null || ! command -v sdpa >/dev/null; then
    as_root=$([[ $EUID == 0 ]] || echo sudo)
    $as_root apt-get update -q
    $as_root apt-get install -q -y coinor-csdp sdpa libopenblas0-pthread
fi
python3 -m venv "$out/venv"
"$out/venv/bin/pip" install --quiet --requirement "$root/benches/requirements.txt"
cargo build --release --manifest-path "$root/Cargo.toml" --workspace --bin kyplet

PYTHONPATH=$root/benches "$out/venv/bin/python" -m compare \
    --kyplet "$root/target/release/kyplet" --plot "$out/comparison.svg" "$@" | tee "$out/table.md"
