#!/bin/bash
# Checks the format, the lints and the types of the scripts and of the Python module.
set -euo pipefail
cd "$(dirname "$0")/../.."
python=tests/scripts/python
$python -m ruff format --check --no-cache tests/scripts python
$python -m ruff check --no-cache tests/scripts python
$python -m mypy --config-file tests/scripts/pyproject.toml --cache-dir target/mypy tests/scripts python/package/evm_les
