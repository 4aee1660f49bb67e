"""Tabulated chemistry and large-eddy simulation for supersonic combustion. All quantities are in SI units.

import evm_les

table = evm_les.Table.build("hydrogen-air.toml", "hydrogen-air.h5")
energy, density = table.unburnt_state(mixture_fraction=0.028, temperature=1400, pressure=4e4)
gas = table.lookup(energy=energy, density=density, mixture_fraction=0.028, progress=[0, 0.05, 0.1])

run = evm_les.run("case.toml", "results/case", overrides={"time.end": 1e-5})
hottest = run.fields["temperature"].max()
"""

from ._errors import Error, InputError, RunError, TableWarning
from ._lookup import Flag, Lookup
from ._native import VERSION as __version__
from ._results import Fields, Run, Sheet
from ._solver import run, sweep
from ._table import Table

__all__ = [
    "Error",
    "Fields",
    "Flag",
    "InputError",
    "Lookup",
    "Run",
    "RunError",
    "Sheet",
    "Table",
    "TableWarning",
    "__version__",
    "run",
    "sweep",
]
