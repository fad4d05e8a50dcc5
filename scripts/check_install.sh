#!/usr/bin/env bash
# Installs mixsim outside the checkout, from a wheel and then from a git URL, and prints Table 2 with each.
set -euo pipefail
python=$1
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$python" -m build --outdir "$scratch/dist" > "$scratch/build.log" 2>&1 || { cat "$scratch/build.log"; exit 1; }
"$python" -m venv "$scratch/env"
cd "$scratch"
for source in dist/*.whl "git+file://$checkout"; do
    env/bin/pip install --quiet --disable-pip-version-check --constraint "$checkout/constraints.txt" "$source"
    env/bin/mixsim simulate table2 --fresh > table.md
    grep --quiet 0.1789 table.md  # a printed value, which shows that the data files came along
    env/bin/mixsim fit old-faithful --method em > /dev/null
    env/bin/pip uninstall --quiet --yes mixsim-study
done
echo "mixsim works when installed from a wheel and from a git URL"
