#!/usr/bin/env bash
# Builds the wheel, installs it in a virtual environment, and runs pytest, ruff and mypy.
#
# The wheel has the dev profile, which is quick to build. PROFILE=release builds it as pip does.
set -euo pipefail
cd "$(dirname "$0")/.."

export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$PWD/target}"
work="$CARGO_TARGET_DIR/python"
[ -x "$work/venv/bin/pip" ] || python3 -m venv "$work/venv"
export PATH="$work/venv/bin:$PATH"

pip install --quiet maturin
rm -rf "$work/wheels"
maturin build --profile "${PROFILE:-dev}" --out "$work/wheels"
wheel=$(echo "$work"/wheels/*.whl)
pip install --quiet "$wheel[test]"
# The version rarely changes, so pip would keep the wheel of an earlier run.
pip install --quiet --force-reinstall --no-deps "$wheel"

cargo fmt --manifest-path python/Cargo.toml --check
cargo clippy --manifest-path python/Cargo.toml --locked -- -D warnings
ruff check --no-cache .
ruff format --no-cache --check .
mypy --cache-dir "$work/mypy" python/prismgrav
pytest --quiet -p no:cacheprovider
