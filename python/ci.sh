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

pip install --quiet --no-compile maturin
# The tests' packages arrive while the wheel builds.
python - >"$work/requirements.txt" <<'END'
import tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
print(*project["dependencies"], *project["optional-dependencies"]["test"], sep="\n")
END
pip install --quiet --no-compile --requirement "$work/requirements.txt" &
rm -rf "$work/wheels"
maturin build --profile "${PROFILE:-dev}" --out "$work/wheels"
wait $!
# The version rarely changes, so pip would keep the wheel of an earlier run.
pip install --quiet --force-reinstall --no-deps "$work"/wheels/*.whl

cargo fmt --manifest-path python/Cargo.toml --check
cargo clippy --manifest-path python/Cargo.toml --locked -- -D warnings
ruff check --no-cache .
ruff format --no-cache --check .
mypy --cache-dir "$work/mypy" python/prismgrav
python -m pytest --quiet -p no:cacheprovider
