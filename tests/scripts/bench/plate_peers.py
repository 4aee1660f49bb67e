"""The plate of cases/flat-plate/turbulent.toml in SU2 and OpenFOAM, on the mesh whose lines are `x` and `y`.

Each run returns rows of its iterations and CPU seconds so far, and of the skin friction then.
"""

from pathlib import Path

import numpy as np

from bench import foam, su2
from bench.install import Peer
from peers import Array

PRESSURE, TEMPERATURE, SPEED, VISCOSITY, SUTHERLAND = 1e5, 300.0, 69.4377, 1.61296e-5, 110.4
TOTAL_PRESSURE, TOTAL_TEMPERATURE = 1.02828e5, 302.4
DENSITY = PRESSURE / 287 / TEMPERATURE
# Where the skin friction is taken, m.
STATION = 0.97


def friction(speed: Array, temperature: Array, height: float) -> Array:
    """From the gas at a `height` within the viscous sublayer."""
    viscosity = VISCOSITY * (temperature / TEMPERATURE) ** 1.5 * (TEMPERATURE + SUTHERLAND) / (temperature + SUTHERLAND)
    return viscosity * speed / height / (DENSITY * SPEED**2 / 2)


def write_su2_mesh(path: Path, x: Array, y: Array) -> None:
    index, edge = np.arange(len(x) * len(y)).reshape(len(y), len(x)), int(np.argmin(np.abs(x)))
    cells = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1).reshape(-1, 4)
    markers = {"inlet": index[:, 0], "outlet": index[:, -1], "top": index[-1]}
    markers |= {"ahead": index[0, : edge + 1], "plate": index[0, edge:]}
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as file:
        np.savetxt(file, cells, "9 %d %d %d %d", header=f"NDIME= 2\nNELEM= {len(cells)}", comments="")
        np.savetxt(file, np.dstack(np.meshgrid(x, y)).reshape(-1, 2), header=f"NPOIN= {index.size}", comments="")
        file.write(f"NMARK= {len(markers)}\n")
        for name, line in markers.items():
            header = f"MARKER_TAG= {name}\nMARKER_ELEMS= {len(line) - 1}"
            np.savetxt(file, np.column_stack([line[:-1], line[1:]]), "3 %d %d", header=header, comments="")


SU2_OPTIONS: dict[str, object] = {
    "SOLVER": "RANS",
    "KIND_TURB_MODEL": "SA",
    "MESH_FILENAME": "plate.su2",
    "FLUID_MODEL": "IDEAL_GAS",
    "GAS_CONSTANT": 287,
    "MU_REF": VISCOSITY,
    "MU_T_REF": TEMPERATURE,
    "SUTHERLAND_CONSTANT": SUTHERLAND,
    "INIT_OPTION": "TD_CONDITIONS",
    "MACH_NUMBER": 0.2,
    "REYNOLDS_NUMBER": 5e6,
    "FREESTREAM_PRESSURE": PRESSURE,
    "FREESTREAM_TEMPERATURE": TEMPERATURE,
    "MARKER_INLET": f"(inlet, {TOTAL_TEMPERATURE}, {TOTAL_PRESSURE}, 1, 0, 0)",
    "MARKER_OUTLET": f"(outlet, {PRESSURE})",
    "MARKER_FAR": "(top)",
    "MARKER_SYM": "(ahead)",
    "MARKER_HEATFLUX": "(plate, 0)",
    "NUM_METHOD_GRAD": "GREEN_GAUSS",
    "CONV_NUM_METHOD_FLOW": "ROE",
    "MUSCL_FLOW": "YES",
    "SLOPE_LIMITER_FLOW": "NONE",
    "CONV_NUM_METHOD_TURB": "SCALAR_UPWIND",
    "MUSCL_TURB": "NO",
    "TIME_DISCRE_FLOW": "EULER_IMPLICIT",
    "CFL_NUMBER": 300,
    "CFL_ADAPT": "YES",
    "CFL_ADAPT_PARAM": "(0.8, 1.3, 300, 2e4)",
    "LINEAR_SOLVER": "FGMRES",
    "LINEAR_SOLVER_PREC": "ILU",
    "LINEAR_SOLVER_ERROR": 0.01,
    "LINEAR_SOLVER_ITER": 20,
    "ITER": 100,
    "CONV_RESIDUAL_MINVAL": -15,
    "SCREEN_OUTPUT": "(INNER_ITER, RMS_DENSITY)",
    "HISTORY_OUTPUT": "(ITER, CUSTOM)",
    "OUTPUT_FILES": "(RESTART)",
    "OUTPUT_WRT_FREQ": 100_000,
}


def su2_plate(peer: Peer, folder: Path, x: Array, y: Array) -> Array:
    write_su2_mesh(folder / "plate.su2", x, y)
    near = x[np.searchsorted(x, STATION) - 1 :][:2]
    probes = [
        f"{name}{index} : Probe{{{field}}}[{at}, {y[1]:.12f}]"
        for name, field in (("u", "VELOCITY_X"), ("t", "TEMPERATURE"))
        for index, at in enumerate(near)
    ]
    seconds = su2.run(peer, folder, SU2_OPTIONS | {"CUSTOM_OUTPUTS": f"'{'; '.join(probes)}'"})
    history = np.genfromtxt(folder / "history.csv", delimiter=",", names=True)
    both = np.transpose([friction(history[f"u{index}"], history[f"t{index}"], y[1]) for index in (0, 1)])
    return np.column_stack([1 + np.arange(len(seconds)), seconds, [np.interp(STATION, near, pair) for pair in both]])


FOAM_ITERATIONS, FOAM_EVERY = 300, 5
FOAM_FILES = {
    "system/fvSchemes": """ddtSchemes { default steadyState; } gradSchemes { default Gauss linear; }
        divSchemes { default bounded Gauss upwind; div(phi,U) bounded Gauss linearUpwind grad(U);
            div(((rho*nuEff)*dev2(T(grad(U))))) Gauss linear; }
        laplacianSchemes { default Gauss linear orthogonal; } interpolationSchemes { default linear; }
        snGradSchemes { default orthogonal; } wallDist { method meshWave; }""",
    "system/fvSolution": """solvers { p { solver GAMG; smoother DICGaussSeidel; tolerance 1e-12; relTol 0.1; }
        "(U|h|nuTilda)" { solver PBiCGStab; preconditioner DILU; tolerance 1e-14; relTol 0.1; } }
        SIMPLE { consistent yes; nNonOrthogonalCorrectors 0; pMinFactor 0.5; pMaxFactor 2; }
        relaxationFactors { fields { p 1; rho 0.1; } equations { U 0.99; h 0.99; nuTilda 0.85; } }""",
    "constant/thermophysicalProperties": f"""thermoType {{ type hePsiThermo; mixture pureMixture; transport sutherland;
            thermo hConst; equationOfState perfectGas; specie specie; energy sensibleEnthalpy; }}
        mixture {{ specie {{ molWeight {8314.47 / 287}; }} thermodynamics {{ Cp 1004.5; Hf 0; }}
            transport {{ As {VISCOSITY * (TEMPERATURE + SUTHERLAND) / TEMPERATURE**1.5}; Ts {SUTHERLAND}; }} }}""",
    "constant/turbulenceProperties": "simulationType RAS; RAS { RASModel SpalartAllmaras; turbulence on; }",
}


def foam_mesh(case: foam.Case, x: Array, y: Array) -> None:
    """Two blocks of unit cells, whose points are then moved to the lines."""
    edge, columns, rows = int(np.argmin(np.abs(x))), len(x) - 1, len(y) - 1
    vertices = " ".join(f"({i} {j} {k})" for k in (0, 1) for j in (0, rows) for i in (0, edge, columns))
    blocks = f"""vertices ({vertices}); edges ();
        blocks (hex (0 1 4 3 6 7 10 9) ({edge} {rows} 1) simpleGrading (1 1 1)
            hex (1 2 5 4 7 8 11 10) ({columns - edge} {rows} 1) simpleGrading (1 1 1));
        defaultPatch {{ name flat; type empty; }}
        boundary (inlet {{ type patch; faces ((0 6 9 3)); }} outlet {{ type patch; faces ((2 5 11 8)); }}
            top {{ type patch; faces ((3 9 10 4) (4 10 11 5)); }} ahead {{ type symmetryPlane; faces ((0 1 7 6)); }}
            plate {{ type wall; faces ((1 2 8 7)); }});"""
    case.put("system/blockMeshDict", blocks)
    case.run("blockMesh")
    i, j, k = np.rint(case.read("constant/polyMesh/points", 3)).astype(int).T
    case.put("constant/polyMesh/points", foam.items(np.column_stack([x[i], y[j], k])), "vectorField")


def foam_plate(peer: Peer, folder: Path, x: Array, y: Array) -> Array:
    """With rhoSimpleFoam. The top has the stream's pressure."""
    case = foam.Case(peer, folder, FOAM_FILES | {"system/controlDict": foam.control(1, FOAM_ITERATIONS, FOAM_EVERY)})
    foam_mesh(case, x, y)
    free, zero = "zeroGradient", "fixedValue; value uniform 0"
    reservoir = {
        "U": f"pressureInletVelocity; value uniform ({SPEED} 0 0)",
        "p": f"totalPressure; psi thermo:psi; gamma 1.4; p0 uniform {TOTAL_PRESSURE}; value uniform {PRESSURE}",
    }
    for name, dimensions, value, wall in [
        ("U", "0 1 -1 0", np.array([SPEED, 0, 0]), "noSlip"),
        ("p", "1 -1 -2 0", np.array(PRESSURE), free),
        ("T", "0 0 0 1", np.array(TEMPERATURE), free),
        ("nuTilda", "0 2 -1 0", np.array(3 * VISCOSITY / DENSITY), zero),
        ("nut", "0 2 -1 0", np.array(0.0), zero),
        ("alphat", "1 -1 -1 0", np.array(0.0), zero),
    ]:
        given = f"value uniform ({foam.words(value)})" if value.ndim else f"value uniform {value}"
        inlet, outlet = (free, f"fixedValue; {given}") if name == "p" else (f"fixedValue; {given}", free)
        sides = f"""inlet {{ type {reservoir.get(name, inlet)}; }} "(outlet|top)" {{ type {outlet}; }}
            plate {{ type {wall}; }} ahead {{ type symmetryPlane; }} flat {{ type empty; }}"""
        case.start(name, dimensions, np.full([(len(x) - 1) * (len(y) - 1), *value.shape], value), sides)
    seconds, edge = case.run("rhoSimpleFoam"), int(np.argmin(np.abs(x)))
    centres, rows = (x[edge:-1] + x[edge + 1 :]) / 2, []
    wall_cells = edge * (len(y) - 1) + np.arange(len(centres))
    for time in case.times():
        along = friction(case.read(f"{time}/U", 3)[wall_cells, 0], case.read(f"{time}/T")[wall_cells, 0], y[1] / 2)
        rows.append([int(time), seconds[int(time) - 1], np.interp(STATION, centres, along)])
    return np.array(rows)
