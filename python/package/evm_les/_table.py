"""Tables of chemistry."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._lookup import Array, Lookup, warn_of
from ._programs import AnyPath, Overrides, call, settings

TWO = ("oxygen_used", "radical_pool")


def flatten(**given: ArrayLike) -> tuple[tuple[int, ...], list[Array]]:
    """The shape that the arrays broadcast to, and each as one row of that many numbers."""
    arrays = {}
    for name, values in given.items():
        if np.ma.is_masked(values):
            raise InputError(f"{name} has masked values: leave those states out")
        try:
            arrays[name] = np.asarray(values).astype(np.float64, casting="same_kind", copy=False)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must be a real number, or an array of them") from error
    try:
        shape = np.broadcast_shapes(*(values.shape for values in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
        raise InputError(f"these shapes do not broadcast: {shapes}") from None
    return shape, [np.require(np.broadcast_to(own, shape), requirements=["C", "A"]).ravel() for own in arrays.values()]


def choose(choices: list[tuple[str, ...]], **all_variables: ArrayLike | None) -> dict[str, ArrayLike]:
    """Those that are given, which must be one of the `choices`."""
    given = {name: values for name, values in all_variables.items() if values is not None}
    if tuple(given) not in choices:
        ways = "; ".join(" with ".join(names) for names in choices)
        raise InputError(f"give one of these, to say how far the gas has burnt: {ways}")
    return given


def thread_count(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if threads < 1:
        raise InputError("threads must be at least 1")
    return threads


class Table:
    """An evolution-variable manifold (EVM) table. Any number of threads may use it at once.

    A state is its `energy` (internal, formation included, J/kg), its `density` (kg/m³) and its `mixture_fraction`.
    Each is a number or an array, and they broadcast as in NumPy.
    """

    def __init__(self, path: AnyPath, overrides: Overrides = None) -> None:
        """Opens a built table. Given a specification, it takes that table from the cache, and builds it if need be."""
        self.path = Path(path).absolute()
        self._overrides = settings(overrides)
        self._table = _native.Table(path, self._overrides)

    @classmethod
    def build(
        cls,
        specification: AnyPath,
        out: AnyPath,
        overrides: Overrides = None,
        *,
        overwrite: bool = False,
        threads: int | None = None,
        quiet: bool = False,
    ) -> "Table":
        """Builds the table of a specification into the file `out`, as `evm-tablegen build` does, and opens it."""
        flags = {"out": os.fspath(out), "overwrite": bool(overwrite), "threads": threads}
        call("evm-tablegen", "build", specification, overrides, quiet, flags.items())
        return cls(out)

    def __reduce__(self) -> tuple[type["Table"], tuple[Path, list[str]]]:
        return type(self), (self.path, self._overrides)

    def __repr__(self) -> str:
        return f"<evm_les.Table {self.path.name}: {len(self.species)} species, {self.variables} variable(s)>"

    @cached_property
    def info(self) -> dict[str, Any]:
        """What `evm-tablegen info` prints: the streams, the products, the ranges of the axes and more."""
        found: dict[str, Any] = json.loads(self._table.info())
        return found

    @cached_property
    def species(self) -> tuple[str, ...]:
        return tuple(self.info["species"])

    @property
    def variables(self) -> int:
        """2 if the table has the manifold of the oxygen used and the radical pool, else 1."""
        return int(self.info["variables"])

    @property
    def stoichiometric_mixture_fraction(self) -> float:
        return float(self.info["stoichiometric_z"])

    @property
    def energy_range(self) -> tuple[float, float]:
        """J/kg."""
        return self.info["axes"]["energy"]["min"], self.info["axes"]["energy"]["max"]

    @property
    def density_range(self) -> tuple[float, float]:
        """kg/m³."""
        return self.info["axes"]["density"]["min"], self.info["axes"]["density"]["max"]

    @property
    def arrays(self) -> dict[str, NDArray[np.floating[Any]]]:
        """The nodes and the values there, by their names in the file. The large arrays are read-only, and no copies."""
        return self._table.arrays()

    def unburnt_state(
        self, mixture_fraction: ArrayLike, temperature: ArrayLike, pressure: ArrayLike
    ) -> tuple[Array, Array]:
        """The energy and the density of unburnt gas at this `temperature` (K) and `pressure` (Pa)."""
        shape, columns = flatten(mixture_fraction=mixture_fraction, temperature=temperature, pressure=pressure)
        energy, density = self._table.unburnt_state(columns)
        return energy.reshape(shape)[()], density.reshape(shape)[()]

    def ignition_delay(self, energy: ArrayLike, density: ArrayLike, mixture_fraction: ArrayLike) -> Array:
        """The time that unburnt gas takes to reach τ = 0.5 at constant volume, s; infinite beyond 1000 s."""
        shape, columns = flatten(energy=energy, density=density, mixture_fraction=mixture_fraction, progress=0)
        delays, flags = self._table.ignition_delay(columns)
        warn_of(flags)
        return delays.reshape(shape)[()]

    def lookup(
        self,
        energy: ArrayLike,
        density: ArrayLike,
        mixture_fraction: ArrayLike,
        progress: ArrayLike | None = None,
        radical_pool: ArrayLike | None = None,
        *,
        tau: ArrayLike | None = None,
        oxygen_used: ArrayLike | None = None,
        mass_fractions: bool = True,
        derivatives: bool = False,
        threads: int | None = None,
    ) -> Lookup:
        """The gas at these states, with the sources of its variables. It runs on all cores, without the GIL.

        By `progress` (C, the mass fraction of the products that burning has made) or by `tau` (C over that of
        equilibrium), it reads the table of one variable. With the `radical_pool` (kmol/kg) beside `oxygen_used` or
        `progress`, it reads the manifold of two.

        States that have to be clamped give a `TableWarning`, and have `flags`.
        """
        choices = [("progress",), ("tau",), TWO, ("progress", "radical_pool")]
        given = choose(choices, progress=progress, tau=tau, oxygen_used=oxygen_used, radical_pool=radical_pool)
        shape, columns = flatten(energy=energy, density=density, mixture_fraction=mixture_fraction, **given)
        wanted, count = [bool(mass_fractions), bool(derivatives)], len(given)
        found = self._table.lookup(next(iter(given)), columns, wanted, thread_count(threads))
        warn_of(found["flags"])
        axes = {
            "mass_fractions": (len(self.species) * wanted[0],),
            "variables": (count,),
            "sources": (count,),
            "derivatives": (count, (3 + count) * wanted[1]),
        }
        arrays = {name: values.reshape(shape + axes.get(name, ()))[()] for name, values in found.items()}
        return Lookup(**arrays, variable_names=TWO if count == 2 else ("progress",), species=self.species)

    def advance(
        self,
        energy: ArrayLike,
        density: ArrayLike,
        mixture_fraction: ArrayLike,
        progress: ArrayLike | None = None,
        radical_pool: ArrayLike | None = None,
        *,
        oxygen_used: ArrayLike | None = None,
        duration: float,
        threads: int | None = None,
    ) -> dict[str, Array]:
        """Lets gas react for `duration` (s) at constant energy and density. It takes sub-steps as needed.

        Give `progress`, or `oxygen_used` with `radical_pool`. It returns their new values, under those names.
        """
        given = choose([("progress",), TWO], progress=progress, oxygen_used=oxygen_used, radical_pool=radical_pool)
        shape, columns = flatten(energy=energy, density=density, mixture_fraction=mixture_fraction, **given)
        if np.ndim(duration):
            raise InputError("duration must be one number, for all states")
        after, flags = self._table.advance(next(iter(given)), columns, duration, thread_count(threads))
        warn_of(flags)
        return {name: values.reshape(shape)[()] for name, values in zip(given, after, strict=True)}
