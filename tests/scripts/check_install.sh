#!/bin/bash
# Installs the last commit in two ways, and runs the demo outside the checkout with each. Arguments go to `run`.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=$root/target/install EVM_CACHE_DIR=$work/tables

cargo install --quiet --locked --git "file://$root" --root "$work/git" evm-solver

# The crates are not published, so each archive stands in for the registry's copy.
git clone --quiet "$root" "$work/clone"
(cd "$work/clone" && cargo package --quiet --workspace --exclude evm-tests --exclude evm-python --exclude evm-c --no-verify)
patches=()
for crate in evm-support evm-mechanisms evm-tablegen evm-solver; do
    mkdir "$work/$crate"
    tar -xzf "$CARGO_TARGET_DIR/package/$crate"-*.crate --strip-components 1 -C "$work/$crate"
    for licence in LICENSE-APACHE LICENSE-MIT; do cmp "$root/$licence" "$work/$crate/$licence"; done
    [ $crate = evm-solver ] || patches+=(--config "patch.crates-io.$crate.path='$work/$crate'")
done
rm -rf "$work/clone"
cargo install --quiet --path "$work/evm-solver" --root "$work/archive" "${patches[@]}"

for way in git archive; do
    cd "$work/$way"
    bin/evm-solver example jet-in-crossflow
    bin/evm-solver run demo.toml --out run "$@"
    test -s run/final.vtkhdf -a -s run/final-z1.png
done
