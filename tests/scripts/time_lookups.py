"""Times a million look-ups of random burning states from Python. Run it where `evm_les` is installed."""

import argparse
import timeit
from functools import partial
from typing import Any

import evm_les
import numpy as np

COUNT = 1_000_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", help="a hydrogen-air table of two variables, or its specification")
    table, random = evm_les.Table(parser.parse_args().table), np.random.default_rng(0)
    z = random.uniform(0.005, 0.1, COUNT)
    energy, density = table.unburnt_state(z, random.uniform(900, 1800, COUNT), 10 ** random.uniform(4, 5.5, COUNT))
    progress = table.lookup(energy, density, z, tau=random.uniform(0, 0.95, COUNT)).progress
    pool = 0.005 * progress * random.uniform(0, 1, COUNT)
    ways: dict[str, dict[str, Any]] = {
        "progress": {"progress": progress},
        "oxygen used and pool": {"oxygen_used": 0.85 * progress, "radical_pool": pool},
        "progress and pool": {"progress": progress, "radical_pool": pool},
    }
    options: dict[str, dict[str, Any]] = {
        "one thread": {"threads": 1},
        "without mass fractions": {"threads": 1, "mass_fractions": False},
        "with derivatives": {"threads": 1, "derivatives": True},
        "all threads": {},
    }
    for way, variables in ways.items():
        for option, keys in options.items():
            call = partial(table.lookup, energy, density, z, **variables, **keys)
            seconds = min(timeit.repeat(call, number=1, repeat=3))
            print(f"{way}, {option}: {seconds:.2f} s")


if __name__ == "__main__":
    main()
