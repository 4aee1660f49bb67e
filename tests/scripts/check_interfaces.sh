#!/bin/bash
# Installs the Python module in a clean environment, and tests it and the C interface outside the checkout.
# It needs gfortran, and the libraries that Gmsh loads.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export EVM_CACHE_DIR=${EVM_CACHE_DIR:-$work/tables} PYTHONDONTWRITEBYTECODE=1

python3 -m venv environment
source environment/bin/activate
pip install --quiet --constraint "$root/tests/scripts/requirements.txt" "$root/python" \
    cantera gmsh h5py matplotlib mypy pytest scipy

python -m mypy.stubtest evm_les._native
python -m pytest --quiet -p no:cacheprovider "$root/python/tests"
