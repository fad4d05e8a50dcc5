#!/usr/bin/env bash
# Runs every test with each dependency at the lowest version that pyproject.toml allows.
set -euo pipefail
cd "$(dirname "$0")/.."
python=${1:-python3}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

grep -oE '"[a-z0-9.-]+(\[[a-z]+\])?>=[0-9.]+[",]' pyproject.toml | sed -E 's/[",]|\[.*\]//g; s/>=/==/' > "$scratch/floors.txt"
"$python" -m venv "$scratch/venv"
export PATH="$scratch/venv/bin:$PATH" NUMBA_CACHE_DIR="$scratch/compiled"
python -m pip install --quiet --disable-pip-version-check --constraint "$scratch/floors.txt" --editable ".[dev]"
python -m pip list --format freeze --disable-pip-version-check | grep -iFf <(sed 's/==.*/==/' "$scratch/floors.txt") | xargs
pytest -q -n auto --dist loadgroup -p no:cacheprovider
