"""What a look-up returns."""

import enum
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import TableWarning

Array = NDArray[np.float64]


class Flag(enum.IntFlag):
    """How a state was not taken as it was given."""

    OUTSIDE = 1
    """The state is outside the table, or a fraction is a little out of bounds. It was taken at the edge."""
    OVERBURNT = 2
    """The gas was more burnt than its elements allow, and was taken as burnt as they do."""
    TOO_COLD = 4
    """Gas of this composition cannot have so little energy, so its temperature and pressure are negative."""
    STALLED = 16
    """The chemistry could not be followed to the end of the step."""


REMARKS = {
    Flag.OUTSIDE: "are outside the table, and are clamped to its edge",
    Flag.OVERBURNT: "are more burnt than their elements allow, and are clamped to that",
    Flag.TOO_COLD: "have too little energy for their composition, and so a negative temperature",
    Flag.STALLED: "could not be followed to the end of the step",
}


def warn_of(flags: NDArray[np.uint8]) -> None:
    if flags.any():
        counts = {remark: np.count_nonzero(flags & int(flag)) for flag, remark in REMARKS.items()}
        parts = "; ".join(f"{count} {remark}" for remark, count in counts.items() if count)
        warnings.warn(f"of {flags.size} states, {parts}", TableWarning, stacklevel=3)


@dataclass(frozen=True, eq=False)
class Lookup:
    """The gas at some states. Each array has their shape, followed by any axes of its own.

    `gas["temperature"]` is `gas.temperature`, `gas["Y_OH"]` is one species, and `gas["oxygen_used"]` one variable.
    """

    temperature: Array
    """K."""
    pressure: Array
    """Pa."""
    cv: Array
    """The heat capacity at constant volume and composition, J/(kg K)."""
    progress: Array
    """C, the mass fraction of the products that burning has made."""
    equilibrium_progress: Array
    """The C of equilibrium at the same energy, density and mixture fraction."""
    mass_fractions: Array
    """With a last axis of `species`; that is empty if they were not wanted."""
    variables: Array
    """With a last axis of `variable_names`: the values that were looked up."""
    sources: Array
    """With the same last axis: the rate of change of each variable, in its unit per second."""
    derivatives: Array
    """With an axis of sources, and one of energy, density, mixture fraction and the variables; empty unless wanted."""
    flags: NDArray[np.uint8]
    """The sum of each `Flag` that holds."""
    variable_names: tuple[str, ...]
    """`progress`, or `oxygen_used` and `radical_pool`."""
    species: tuple[str, ...] = field(repr=False)

    @property
    def tau(self) -> Array:
        """The evolution variable τ = C/C_eq; 0 in a pure stream."""
        return self._over_equilibrium(np.maximum(self.progress, 0))

    @property
    def zeta(self) -> Array:
        """ζ = dτ/dt of a look-up by one variable, 1/s."""
        if len(self.variable_names) > 1:
            raise AttributeError("a look-up by two variables has their `sources`, and no ζ")
        return self._over_equilibrium(self.sources[..., 0])

    def _over_equilibrium(self, values: Array) -> Array:
        found: Array = values / np.where(self.equilibrium_progress > 1e-7, self.equilibrium_progress, np.inf)
        return found

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self.variable_names:
            return self.variables[..., self.variable_names.index(name)]
        if name.startswith("Y_") and name[2:] in self.species and self.mass_fractions.shape[-1]:
            return self.mass_fractions[..., self.species.index(name[2:])]
        found = getattr(self, name, None)
        if not isinstance(found, np.ndarray | np.generic):
            raise KeyError(f"{name}: ask for an attribute, a variable, or a species as Y_{self.species[0]}")
        return np.asarray(found)
