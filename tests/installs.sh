#!/usr/bin/env bash
# Install the committed package into new environments outside the checkout, and use it as the README says.
# Run by `make installs`. It needs the network and takes some minutes, so .ci/run leaves it out.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

try() {  # the name of an environment, then what to install into it
  local name=$1
  shift
  echo "== $name"
  "${PYTHON:-python3}" -m venv "$name"
  "$name/bin/pip" install --quiet "$@"
  "$name/bin/streamstates" analyze --json | grep "wind_speed is 1,048"
  "$name/bin/streamstates" analyze --out "$name/report" | tail -n 1
  "$name/bin/python" - "$root/README.md" >/dev/null <<'PYTHON'
import importlib.resources, re, sys
assert (importlib.resources.files("streamstates") / "py.typed").is_file()
exec("\n".join(re.findall(r"```python\n(.*?)```", open(sys.argv[1], encoding="utf-8").read(), re.S)))
PYTHON
}

try git "git+file://$root"
{ git/bin/python -c "import streamstates as ss; ss.explore()" 2>&1 || true; } | grep -F 'pip install ".[lab]"'

git clone --quiet "$root" clone
git/bin/pip wheel --quiet --no-deps --wheel-dir dist ./clone
wheel=$(echo dist/*.whl)
try wheel "$wheel"
try lowest --constraint "$root/requirements-lowest.txt" "${wheel}[lab,dask,mqtt,parquet,excel]" pytest pytest-xdist polars

# The library's tests, on the lowest versions. Those of the book and the site need the development tools.
cd clone
../lowest/bin/pytest -q -n 2 --dist loadgroup -m "not browser" --ignore=tests/book
