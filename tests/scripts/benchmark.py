"""Builds the release programs, installs the peers, and prints the figures of docs/performance.md and docs/peers.md.

The status is 1 if our programs miss the accuracy that a row states. Times are not judged.
"""

import argparse
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import reference_data
from bench import rows_accuracy, rows_chemistry, rows_jet, rows_layer, rows_ranks, rows_scaling, rows_stage
from bench.harness import JET, VORTEX, Bench, Result
from bench.rows_incompressible import MULTIGRID, channel, iterations, schur
from bench.rows_ranks import over_tcp, two_ranks
from bench.rows_work import work
from peers import ROOT

ROWS: dict[str, tuple[str, Callable[[Bench], Result]]] = {
    "hydrogen": ("reactors, times as fast as Cantera", rows_chemistry.hydrogen_reactors),
    "ethylene": ("reactors, times as fast as Cantera", rows_chemistry.ethylene_reactors),
    "table": ("a node of the one-variable table, times as fast as Cantera", rows_chemistry.table_node),
    "table-time": ("seconds for the default table on 2 cores", rows_chemistry.table_time),
    "vortex": ("a stage, times as fast as the fastest peer", rows_stage.even),
    "distorted": ("a stage on a distorted, shuffled mesh, times as fast as that peer", rows_stage.distorted),
    "jet": ("ns a cell and explicit stage, with the table", rows_jet.explicit_stage),
    "jet-ideal": ("that stage, over an ideal gas's", rows_jet.table_over_ideal),
    "implicit-table": ("ns a cell and iteration of the jet", lambda b: rows_jet.implicit_iteration(b, "evm")),
    "implicit-kinetics": ("ns a cell and iteration of the jet", lambda b: rows_jet.implicit_iteration(b, "kinetics")),
    "gases-hydrogen": ("implicit jet, the table times as fast as kinetics", rows_jet.table_against_kinetics),
    "gases-ethylene": ("implicit jet, the table times as fast as kinetics", rows_jet.ethylene_against_kinetics),
    "layer-kinetics": ("times as fast as rhoReactingFoam", lambda b: rows_layer.speed(b, "kinetics")),
    "layer-table": ("times as fast as rhoReactingFoam", lambda b: rows_layer.speed(b, "evm")),
    "layer-plane": ("mean water of the unperturbed layer, over Cantera's", rows_layer.plane),
    "layer-refined": ("mean water with the same transport, over OpenFOAM's", rows_layer.refined),
    "vortex-accuracy": ("to the DNS's energy and enstrophy, times as fast as the fastest peer", rows_accuracy.vortex),
    "plate-accuracy": ("to 0.5% in skin friction, times as fast as the fastest peer", rows_accuracy.plate),
    "channel": ("incompressible, times as fast as pimpleFoam", channel),
    "channel-multigrid": ("the same with multigrid", lambda b: channel(b, MULTIGRID)),
    "pressure-iterations": ("those of multigrid at ten times the cells", iterations),
    "pressure-schur": ("behind a step, times as fast as multigrid", schur),
    "threads": ("two, times as fast as one", rows_scaling.two_threads),
    "cells": ("cost of a cell at ten times as many", rows_scaling.more_cells),
    "wall-distance": ("its cost for a cell of a pipe at ten times as many", rows_scaling.wall_distances),
    "memory": ("bytes a cell of implicit IDDES with the table and statistics", rows_scaling.memory),
    "scalars": ("a stage with two passive scalars, over none", lambda b: rows_jet.scalars(b, "time.steps=20")),
    "scalars-implicit": (
        "an iteration with two passive scalars, over none",
        lambda b: rows_jet.scalars(b, 'time={scheme="implicit",step=4e-7,steps=8}'),
    ),
    "work-vortex": ("share of the bandwidth", lambda b: work(b, VORTEX)),
    "work-jet": ("share of the bandwidth", lambda b: work(b, JET, *b.developed())),
    "mpi-vortex": ("efficiency of two ranks", lambda b: two_ranks(b, VORTEX)),
    "mpi-implicit": ("efficiency of two ranks", lambda b: two_ranks(b, VORTEX, 'time={scheme="implicit",steps=10}')),
    "mpi-jet": ("efficiency of two ranks", lambda b: two_ranks(b, JET, *b.developed())),
    "mpi-jet-implicit": ("efficiency of two ranks", lambda b: two_ranks(b, JET, *b.implicit("evm"), "time.steps=10")),
    "mpi-network": ("latencies in a stage of the jet", lambda b: over_tcp(b, 30, *b.developed())),
    "mpi-network-implicit": ("latencies in an iteration of the jet", lambda b: over_tcp(b, 10, *b.implicit("evm"))),
    "mpi-memory": ("peak of the largest of eight ranks, over that of one", rows_ranks.memory),
}
DATA = {
    "ethylene": reference_data.ETHYLENE,
    "gases-ethylene": reference_data.ETHYLENE,
    "vortex-accuracy": reference_data.VORTEX_DNS,
}


def absolute(text: str) -> Path:
    return Path(text).resolve()


def options() -> argparse.Namespace:
    listed = "rows:\n" + "\n".join(f"  {name:21} {title}" for name, (title, _) in ROWS.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=listed, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("rows", nargs="*", help="by default, all but those of MPI")
    reference_data.add_options(parser)
    add("--install", type=absolute, default=ROOT / "target/peers", help="the folder for the peers from conda-forge")
    add("--record", type=absolute, help="a JSON file of the peers' results: those in it are reused, and others added")
    add("--against", type=absolute, help="a folder with another evm-solver, for `jet` and `implicit-*`")
    add("--keep", type=absolute, help="a folder for the runs, whose developed jets later calls reuse")
    add("--repeats", type=int, default=5, help="of each short run; the fastest counts")
    add("--threads", type=int, default=2, help="of the runs that are not timed")
    add("--resolution", type=int, default=24, help="of the jet in `memory`; 24 needs 4 GiB")
    found = parser.parse_args()
    if unknown := [row for row in found.rows if row not in ROWS]:
        parser.error(f"no row {', '.join(unknown)}; there are {', '.join(ROWS)}")
    found.rows = found.rows or [row for row in ROWS if not row.startswith("mpi")]
    found.data = reference_data.require(parser, found.data, (DATA[row] for row in found.rows if row in DATA))
    if found.against and not (found.against / "evm-solver").exists():
        parser.error(f"{found.against} has no evm-solver")
    if min(found.repeats, found.threads) < 1:
        parser.error("--repeats and --threads must be at least 1")
    return found


def main() -> None:
    given = options()
    if "EVM_PROGRAMS" not in os.environ:
        features = ["--features=evm-solver/mpi"] if any(row.startswith("mpi") for row in given.rows) else []
        subprocess.run(["cargo", "build", "--release", "--workspace", *features], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as temporary:
        folder = given.keep or Path(temporary)
        (folder / "other").mkdir(parents=True, exist_ok=True)
        bench = Bench(folder, given.data, given.install, given.record, given.repeats, given.threads, given.resolution)
        if given.against:
            bench.other = replace(bench, folder=folder / "other", programs=given.against)
        for row in given.rows:
            figure, details = ROWS[row][1](bench)
            print(f"{row}: {ROWS[row][0]}: {figure:.4g} ({details})", flush=True)
    if bench.misses:
        raise SystemExit("\n".join(bench.misses))


if __name__ == "__main__":
    main()
