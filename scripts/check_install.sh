#!/usr/bin/env bash
# Install from a wheel and from a git URL, each into an empty environment, and fit Nepal offline.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

uv build --quiet --out-dir dist "$checkout"
for source in dist/*.whl "git+file://$checkout"; do
    rm -rf environment nepal
    uv venv --quiet --python "$(command -v python)" environment
    uv pip install --quiet --python environment "$source"
    env -u SRB_DATA_DIR SRB_OFFLINE=1 environment/bin/srb fit --preset nepal --draws 1000 --out nepal
    environment/bin/srb report nepal
    grep -q '^Province 7,' nepal/regions.csv
done
