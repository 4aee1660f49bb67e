"""The module as a user has it: installed from its wheel, outside the checkout. `check_interfaces.sh` runs this."""

import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import cantera as ct
import evm_les
import h5py
import numpy as np
import pytest
from scipy.integrate import solve_ivp

MECHANISM = Path(__file__).resolve().parents[2] / "mechanisms/built-in/burke2012.yaml"


def program(name, *arguments):
    line = [Path(sys.executable).with_name(name), *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, check=False)


def report(name, *arguments):
    return json.loads(program(name, *arguments, "--json").stdout)


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    os.chdir(tmp_path_factory.mktemp("work"))
    for name in ("ignition-box", "shock-tube"):
        assert program("evm-solver", "example", name).returncode == 0


@pytest.fixture(scope="module")
def table():
    return evm_les.Table("hydrogen-air.toml")


@pytest.fixture(scope="module")
def small():
    axes = {"energy": {"min": 6e5, "max": 2e6, "nodes": np.int64(12)}, "density": {"min": 0.05, "max": 0.5, "nodes": 4}}
    return evm_les.Table.build("hydrogen-air.toml", Path("small.h5"), {"axes": axes, "manifold.variables": 1})


def states(table, count):
    random = np.random.default_rng(1)
    z = random.uniform(0.01, 0.08, count)
    energy, density = table.unburnt_state(z, random.uniform(1100, 1700, count), random.uniform(3e4, 2e5, count))
    return {"energy": energy, "density": density, "mixture_fraction": z}


def test_the_module_is_the_installed_one():
    assert Path(sys.prefix) in Path(evm_les.__file__).parents
    assert program("evm-tablegen", "--version").stdout.split() == ["evm-tablegen", evm_les.__version__]


def test_a_look_up_is_the_commands(table):
    state = ("hydrogen-air.toml", "--z", 0.03, "--energy", 1e6, "--density", 0.1)
    printed = report("evm-tablegen", "lookup", *state, "--tau", 0.4)
    for gas in (
        table.lookup(1e6, 0.1, 0.03, tau=0.4),
        table.lookup(1e6, 0.1, 0.03, 0.4 * printed["equilibrium_progress"]),
    ):
        for name in ("temperature", "pressure", "zeta"):
            assert gas[name] == pytest.approx(printed[name], rel=1e-5)
        assert gas["Y_OH"] == pytest.approx(printed["mass_fractions"]["OH"], rel=1e-5)
    printed = report("evm-tablegen", "lookup", *state, "--oxygen-used", 0.1, "--radical-pool", 1e-3)
    for given in ({"oxygen_used": 0.1}, {"progress": printed["progress"]}):
        gas = table.lookup(1e6, 0.1, 0.03, radical_pool=1e-3, **given)
        assert gas.sources == pytest.approx([printed["oxygen_used_rate"], printed["radical_pool_rate"]], rel=1e-4)
        assert (gas.temperature, gas["oxygen_used"]) == pytest.approx((printed["temperature"], 0.1), rel=1e-5)
    assert table.ignition_delay(1e6, 0.1, 0.03) == report("evm-tablegen", "ignite", *state)["t_half"]


@pytest.mark.parametrize("pool", [None, 5e-4])
def test_cantera_finds_the_same_temperature_and_pressure(table, pool):
    given, cantera = states(table, 200), ct.Solution(MECHANISM)
    gas = table.lookup(**given, progress=np.linspace(0.01, 0.06, 200), radical_pool=pool)
    for i in range(200):
        fractions = dict(zip(table.species, gas.mass_fractions[i], strict=True))
        cantera.UVY = given["energy"][i], 1 / given["density"][i], fractions
        assert (gas.temperature[i], gas.pressure[i], gas.cv[i]) == pytest.approx(
            (cantera.T, cantera.P, cantera.cv), 2e-5
        )
        assert gas.progress[i] == pytest.approx(fractions["H2O"], rel=1e-4)


@pytest.mark.parametrize("start", [{"progress": 0}, {"oxygen_used": 0, "radical_pool": 0}])
def test_gas_ignites_when_canteras_does(table, start):
    given, cantera = states(table, 8), ct.Solution(MECHANISM)
    for energy, density, z in zip(*given.values(), strict=True):
        unburnt = table.lookup(energy, density, z, 0)
        cantera.UVY = energy, 1 / density, dict(zip(table.species, unburnt.mass_fractions, strict=True))
        reactor = ct.IdealGasReactor(cantera, clone=True)
        network = ct.ReactorNet([reactor])
        while reactor.phase["H2O"].Y[0] < 0.5 * unburnt.equilibrium_progress:
            network.step()
        steps = (table.advance(energy, density, z, **start, duration=part * network.time) for part in (0.96, 1.04))
        before, after = (table.lookup(energy, density, z, **variables).tau for variables in steps)
        assert before < 0.5 < after


@pytest.mark.filterwarnings("ignore::evm_les.TableWarning")
@pytest.mark.parametrize("method", ["BDF", "Radau", "LSODA"])
def test_scipy_integrates_the_sources_to_the_same_end(table, method):
    def gas(pair):
        return table.lookup(1e6, 0.1, 0.03, oxygen_used=pair[0], radical_pool=pair[1], derivatives=True)

    solved = solve_ivp(
        lambda _, y: gas(y).sources,
        (0, 1e-3),
        [0, 0],
        method,
        jac=lambda _, y: gas(y).derivatives[:, 3:],
        rtol=1e-4,
        atol=1e-12,
    )
    after = table.advance(1e6, 0.1, 0.03, oxygen_used=0, radical_pool=0, duration=1e-3)
    assert solved.y[:, -1] == pytest.approx(list(after.values()), rel=5e-3)
    assert (
        gas([-1e-5, 0]).flags == evm_les.Flag.OUTSIDE
        and table.lookup(1e6, 0.1, 1e-58, oxygen_used=0, radical_pool=1e-20).tau == 0
    )


def test_arrays_broadcast_whatever_their_layout(table):
    z = np.linspace(0.01, 0.05, 6, dtype=np.float32)[::-2]
    gas = table.lookup(
        energy=[[1_000_000], [1_200_000]], density=0.1, mixture_fraction=z, progress=0.05, derivatives=True
    )
    assert (gas.temperature.shape, gas.mass_fractions.shape, gas.derivatives.shape) == ((2, 3), (2, 3, 9), (2, 3, 1, 4))
    assert gas.temperature[1, 2] == table.lookup(1.2e6, 0.1, float(z[2]), 0.05).temperature
    assert table.lookup([], 0.1, 0.03, 0).mass_fractions.shape == (0, 9)
    assert table.lookup(1e6, 0.1, 0.03, 0, mass_fractions=False).mass_fractions.size == 0


def test_threads_change_nothing_and_leave_the_gil_free(table):
    given, found = states(table, 300_000), []
    worker = threading.Thread(
        target=lambda: found.append(table.lookup(**given, progress=0.02, threads=1, derivatives=True))
    )
    # This thread then keeps the GIL until it waits, and the worker until it lets go by itself.
    interval, calls = sys.getswitchinterval(), set()
    sys.setswitchinterval(100)
    try:
        worker.start()
        while frame := sys._current_frames().get(worker.ident):
            calls.add(frame.f_code.co_name)
            time.sleep(1e-3)
    finally:
        sys.setswitchinterval(interval)
    assert "lookup" in calls
    assert np.array_equal(found[0].temperature, table.lookup(**given, progress=0.02, threads=3).temperature)


def hottest(table):
    return table.lookup(np.full(50_000, 1e6), 0.1, 0.03, 0.1).temperature.max()


def test_a_table_serves_other_processes(small):
    own = hottest(small)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(hottest, [small]).get(timeout=60) == own == hottest(pickle.loads(pickle.dumps(small)))


def test_its_arrays_are_those_of_the_file_and_outlive_it(small):
    arrays = evm_les.Table("small.h5").arrays
    with h5py.File("small.h5") as file:
        assert all(np.array_equal(values, file[name]) for name, values in arrays.items())
    assert arrays["log_rate"].shape[:2] == (12, 4) and not arrays["log_rate"].flags.writeable


def test_clamped_states_are_counted(small):
    with pytest.warns(evm_les.TableWarning, match="of 3 states, 1 are outside .*; 1 are more burnt"):
        gas = small.lookup([1e6, 9e6, 1e6], 0.1, 0.03, [0.1, 0.1, 0.9])
    assert list(gas.flags) == [0, evm_les.Flag.OUTSIDE, evm_les.Flag.OVERBURNT] and gas.progress[2] < 0.26


def test_bad_input_has_the_commands_message(small):
    Path("cut.h5").write_bytes(Path("small.h5").read_bytes()[:5000])
    state = ("--energy", 1e6, "--density", 0.1, "--tau", 0)
    faults = [
        (lambda: evm_les.Table("missing.h5"), ("evm-tablegen", "info", "missing.h5")),
        (lambda: evm_les.Table("cut.h5"), ("evm-tablegen", "info", "cut.h5")),
        (lambda: evm_les.Table("small.h5", {"a": 1}), ("evm-tablegen", "info", "small.h5", "--set", "a=1")),
        (lambda: small.lookup(1e6, 0.1, 1.5, 0), ("evm-tablegen", "lookup", "small.h5", "--z", 1.5, *state)),
        (
            lambda: evm_les.Table.build("hydrogen-air.toml", "small.h5"),
            ("evm-tablegen", "build", "hydrogen-air.toml", "--out", "small.h5"),
        ),
        (
            lambda: evm_les.run("sod.toml", "bad", {"numerics.flux": "roo"}),
            ("evm-solver", "run", "sod.toml", "--out", "bad", "--set", "numerics.flux=roo"),
        ),
    ]
    for call, command in faults:
        with pytest.raises(evm_les.InputError) as raised:
            call()
        assert program(*command).stderr == f"error: {raised.value}\n"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"density": [0.1, -1]}, "density must be greater than 0\n.* index 1"),
        ({"energy": np.nan}, "energy is not a finite number"),
        ({"progress": -0.1}, "progress cannot be negative"),
        ({"progress": None}, "give one of these"),
        ({"tau": 0.5}, "give one of these"),
        ({"radical_pool": 0}, "this table has one variable"),
        ({"energy": "hot"}, "energy must be a real number"),
        ({"energy": np.ma.masked_less([1, 1e6], 2)}, "masked"),
        ({"energy": 1j}, "energy must be a real number"),
        ({"energy": [1, 2], "density": [1, 2, 3]}, "do not broadcast"),
        ({"threads": 0}, "at least 1"),
    ],
)
def test_bad_states_are_refused(small, change, expected):
    with pytest.raises(ValueError, match=expected):
        small.lookup(**{"energy": 1e6, "density": 0.1, "mixture_fraction": 0.03, "progress": 0, **change})


def test_a_run_has_its_fields_and_history():
    run = evm_les.run("sod.toml", "sod", {"mesh.box.cells": (50, 1, 1), "time.steps": 20}, quiet=True)
    fields, history = run.fields, run.history
    assert run.summary["steps"] == history["step"][-1] == 20 and fields.time == history["time"][-1]
    assert (fields["velocity"].shape, fields.units["pressure"]) == ((50, 3), "Pa")
    assert fields["density"] @ fields.volumes == pytest.approx(history["mass"][0], rel=1e-12)
    assert fields.points[fields.corners[fields.offsets[7] : fields.offsets[8]]].mean(0) == pytest.approx(
        fields.centres[7]
    )
    with h5py.File("sod/final.vtkhdf") as file:
        assert all(np.array_equal(values, file["VTKHDF/CellData"][name]) for name, values in fields.items())
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(evm_les.Fields, ["sod"]).get(timeout=60).time == fields.time
    with pytest.raises(KeyError, match="Did you mean `pressure`"):
        fields["presure"]
    with pytest.raises(evm_les.InputError, match="earlier run"):
        evm_les.run("sod.toml", "sod")


def test_a_failed_run_has_its_summary():
    with pytest.raises(evm_les.RunError, match="step") as raised:
        evm_les.run("sod.toml", "failed", {"time.cfl": 50})
    assert raised.value.report["cells"] == len(evm_les.Fields("failed/failed.vtkhdf").volumes)


def test_an_interrupted_run_goes_on_from_its_checkpoint():
    def interrupt():
        while not Path("long/checkpoint.h5").exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        evm_les.run("sod.toml", "long", {"time.end": 1e6})
    steps = evm_les.Run("long").summary["steps"]
    assert (
        evm_les.run("sod.toml", "long", {"time.end": 1e6, "time.steps": steps + 3}, restart=True).summary["steps"]
        == steps + 3
    )


def test_a_sweep_returns_its_rows():
    vary = {"mesh.box.cells": [[20, 1, 1], [40, 1, 1]], "numerics.flux": ["roe", "none"]}
    rows = evm_les.sweep("sod.toml", vary, "sweep", {"output.pictures": False}, quiet=True)
    assert list(rows["status"]) == ["finished", "failed"] * 2 and list(rows["cells"][::2]) == [20, 40]
    assert evm_les.Run(rows.path.parent / rows["run"][2]).summary["cells"] == 40
