"""The developed coarse jet, with each gas and each kind of step."""

from collections.abc import Callable
from functools import partial

from bench.harness import AIR_JET, COST, JET, Bench, Result, profile


def with_other(bench: Bench, start: Callable[[Bench], list[str]], steps: int) -> Result:
    """Nanoseconds for a cell and stage. Other programs take turns with ours, on a jet that they developed."""
    sides = [(one, start(one)) for one in (bench, bench.other) if one]
    turns = [[one.flow(JET, *begun, f"time.steps={steps}") for one, begun in sides] for _ in range(bench.repeats)]
    ours, *others = (min(runs, key=lambda one: one[COST]) for runs in zip(*turns, strict=True))
    lines = [f"{ours['residual_evaluations']} residuals of {profile(ours)}"]
    for one in others:
        lines.append(f"{one[COST] / ours[COST]:.2f} times as fast as the other programs")
        lines.append(f"they take {one['residual_evaluations']} of {profile(one)}")
    return ours[COST], "; ".join(lines)


def explicit_stage(bench: Bench) -> Result:
    return with_other(bench, Bench.developed, 20)


def implicit_iteration(bench: Bench, model: str) -> Result:
    return with_other(bench, partial(Bench.implicit, model=model), 8)


def table_over_ideal(bench: Bench) -> Result:
    burning, inert = bench.developed(), bench.developed("air", *AIR_JET)
    table, ideal = bench.costs(
        lambda: bench.flow(JET, *burning, "time.steps=20")[COST],
        lambda: bench.flow(JET, *inert, "time.steps=20")[COST],
    )
    return table / ideal, f"{table:.0f} ns against {ideal:.0f} ns for a jet of air"


def table_against_kinetics(bench: Bench, name: str = "hydrogen", *settings: str) -> Result:
    """A jet of air tells what a table that cost nothing would give."""

    def cost(model: str, *jet: str) -> tuple[float, str]:
        found = bench.flow(JET, *bench.implicit(model, *jet), "time.steps=20")
        counts = f"{found['retried_steps']} retries, {found['residual_evaluations']} iterations"
        return found["step_cpu_seconds"] / found["time"], f"{model} {counts} of {profile(found)}"

    table, kinetics = (cost(model, name, *settings) for model in ("evm", "kinetics"))
    air = cost("ideal", "air", *AIR_JET)
    return kinetics[0] / table[0], f"{table[1]}; {kinetics[1]}; {air[1]} ({kinetics[0] / air[0]:.1f}×)"


def ethylene_against_kinetics(bench: Bench) -> Result:
    # At 300 K and the jet's pressure, ethylene is too dense for its table, whose extension would be timed.
    heated = ["boundary.jet.total_pressure=1.098e6", "boundary.jet.total_temperature=600"]
    return table_against_kinetics(bench, "c2h4", f'gas.chemistry="{bench.ethylene()}"', *heated)


def scalars(bench: Bench, time: str) -> Result:
    """Two passive scalars beside the gas's own and ν̃: a smooth wave, and a sharp front."""
    plain = [*bench.developed(), "turbulence.model=iddes", time]
    dyed = [
        *plain,
        'scalar=[{name="wave"},{name="front"}]',
        'initial.scalars={wave="0.5+0.4*sin(500*x+300*z)",front="y<0.004&&x<0.01"}',
        "boundary.jet.scalars={wave=1}",
        "boundary.xmin.scalars={front=0.3}",
    ]
    without, both = bench.costs(lambda: bench.flow(JET, *plain)[COST], lambda: bench.flow(JET, *dyed)[COST])
    # Enough cells for the steps, and not the reading of the table, to set the peak.
    larger = [
        "initial={temperature=1400,pressure=4e4,velocity=[1800,0,0]}",
        "mesh.box={min=[-0.012,0,-0.016],max=[0.048,0.026,0.016],cells=[148,76,72]}",
    ]
    small, large = (bench.flow(JET, *one, *larger, "time.steps=2", threads=bench.threads) for one in (plain, dyed))
    added = (large["peak_memory_bytes"] - small["peak_memory_bytes"]) / small["cells"]
    return both / without, f"{both:.0f} ns against {without:.0f} ns; {added:.0f} more bytes a cell"
