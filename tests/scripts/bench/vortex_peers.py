"""The vortex of cases/taylor-green/re1600.toml in OpenFOAM and SU2. Length, velocity and density are 1.

The whole vortex fills a periodic cube of side 2π. An eighth of it lies between planes of symmetry.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench import foam, su2
from bench.install import Peer
from peers import Array

GAMMA, PRANDTL, VISCOSITY = 1.4, 0.71, 1 / 1600
# Pressure and temperature at Mach 0.1, with a gas constant of 1.
AMBIENT = 100 / GAMMA
# Time between samples of the kinetic energy.
INTERVAL = 0.5


@dataclass(frozen=True)
class Vortex:
    cells: int
    step: float
    end: float
    whole: bool = False

    @property
    def side(self) -> float:
        return 2 * np.pi if self.whole else np.pi

    def start(self, along: Array) -> tuple[Array, Array, Array]:
        """Position, velocity, and pressure above the ambient, with x fastest."""
        z, y, x = (one.ravel() for one in np.meshgrid(along, along, along, indexing="ij"))
        velocity = np.column_stack([np.sin(x) * np.cos(y) * np.cos(z), -np.cos(x) * np.sin(y) * np.cos(z), 0 * x])
        return np.column_stack([x, y, z]), velocity, (np.cos(2 * x) + np.cos(2 * y)) * (np.cos(2 * z) + 2) / 16


@dataclass(frozen=True)
class Outcome:
    """Of an eighth of the vortex: its CPU seconds, the kinetic energy after each interval, and the last enstrophy."""

    seconds: float
    energies: Array
    enstrophy: float


def enstrophy(velocity: Array, at_points: bool = False) -> float:
    """By Fourier's derivatives, whatever the code. The rows are of an eighth of the vortex, with x fastest."""
    field = velocity.reshape(*[round(len(velocity) ** (1 / 3))] * 3, 3).transpose(2, 1, 0, 3)
    for axis, signs in enumerate(1 - 2 * np.eye(3)):
        image = np.flip(field, axis) * signs
        field = np.concatenate([field, np.delete(image, [0, -1], axis) if at_points else image], axis)
    waves = np.stack(np.meshgrid(*[np.fft.fftfreq(len(field), 1 / len(field))] * 3, indexing="ij"), axis=-1)
    return float(np.sum(np.abs(np.cross(waves, np.fft.fftn(field, axes=(0, 1, 2), norm="forward"))) ** 2) / 2)


def foam_case(peer: Peer, folder: Path, vortex: Vortex, files: dict[str, str], ambient: float) -> foam.Case:
    """With no `ambient` pressure, the flow is incompressible."""
    kind, patches = "cyclic" if vortex.whole else "symmetryPlane", []
    for axis, faces in enumerate([("0 4 7 3", "1 2 6 5"), ("0 1 5 4", "3 7 6 2"), ("0 3 2 1", "4 5 6 7")]):
        for end, face in enumerate(faces):
            patches.append(f"s{axis}{end} {{ type {kind}; neighbourPatch s{axis}{1 - end}; faces (({face})); }}")
    common = {
        "system/blockMeshDict": f"""scale {vortex.side}; edges (); boundary ({" ".join(patches)});
            vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
            blocks (hex (0 1 2 3 4 5 6 7) ({foam.words([vortex.cells] * 3)}) simpleGrading (1 1 1));""",
        "system/controlDict": foam.control(vortex.step, vortex.end, INTERVAL),
        "constant/turbulenceProperties": "simulationType laminar;",
    }
    case, sides = foam.Case(peer, folder, common | files), f'"s.*" {{ type {kind}; }}'
    _, velocity, pressure = vortex.start((np.arange(vortex.cells) + 0.5) * vortex.side / vortex.cells)
    case.start("U", "0 1 -1 0", velocity, sides)
    case.start("p", "1 -1 -2 0" if ambient else "0 2 -2 0", ambient + pressure, sides)
    if ambient:
        case.start("T", "0 0 0 1", np.full_like(pressure, ambient), sides)
    case.run("blockMesh")
    return case


def foam_schemes(time: str, convection: str, interpolation: str = "") -> str:
    return f"""ddtSchemes {{ default {time}; }} gradSchemes {{ default Gauss linear; }}
        divSchemes {{ default Gauss linear; div(phi,U) Gauss {convection}; }} snGradSchemes {{ default orthogonal; }}
        laplacianSchemes {{ default Gauss linear orthogonal; }}
        interpolationSchemes {{ default linear; {interpolation} }}"""


def central_foam(peer: Peer, folder: Path, vortex: Vortex) -> Array:
    """The CPU seconds after each step of rhoCentralFoam."""
    limiters = "reconstruct(rho) vanLeer; reconstruct(U) vanLeerV; reconstruct(T) vanLeer;"
    files = {
        "system/fvSchemes": "fluxScheme Kurganov; " + foam_schemes("Euler", "linear", limiters),
        "system/fvSolution": """solvers { "(rho|rhoU|rhoE)" { solver diagonal; }
            "(U|e)" { solver smoothSolver; smoother GaussSeidel; nSweeps 1; tolerance 1e-9; relTol 0.01; } }""",
        "constant/thermophysicalProperties": f"""thermoType {{ type hePsiThermo; mixture pureMixture; transport const;
                thermo hConst; equationOfState perfectGas; specie specie; energy sensibleInternalEnergy; }}
            mixture {{ specie {{ molWeight 8314.47; }} thermodynamics {{ Cp {GAMMA / (GAMMA - 1)}; Hf 0; }}
                transport {{ mu {VISCOSITY}; Pr {PRANDTL}; }} }}""",
    }
    return foam_case(peer, folder, vortex, files, AMBIENT).run("rhoCentralFoam")


def ico_foam(peer: Peer, folder: Path, vortex: Vortex) -> Outcome:
    """The 0 turns off the correction of the flux by its last value, which takes much of the energy."""
    files = {
        "system/fvSchemes": foam_schemes("backward 0", "cubic"),
        "system/fvSolution": """solvers { p { solver GAMG; smoother DIC; tolerance 1e-6; relTol 0.1; }
            pFinal { $p; relTol 0.05; } U { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-5; relTol 0; } }
            PISO { nCorrectors 2; nNonOrthogonalCorrectors 0; pRefCell 0; pRefValue 0; }""",
        "constant/transportProperties": f"nu {VISCOSITY};",
    }
    case = foam_case(peer, folder, vortex, files, 0)
    seconds = case.run("icoFoam")[-1]
    fields = [case.read(f"{one}/U", 3) for one in case.times()]
    return Outcome(seconds, np.array([1.5 * np.mean(one**2) for one in fields]), enstrophy(fields[-1]))


def su2_vortex(peer: Peer, folder: Path, vortex: Vortex, scheme: dict[str, object]) -> Array:
    """The CPU seconds after each step. SU2's unknowns are at the points."""
    points, velocity, pressure = vortex.start(np.linspace(0, vortex.side, vortex.cells + 1))
    density = 1 + pressure / AMBIENT
    energy = (AMBIENT + pressure) / (GAMMA - 1) + density * np.sum(velocity**2, axis=1) / 2
    momentum = {f"Momentum_{axis}": density * velocity[:, index] for index, axis in enumerate("xyz")}
    columns = {**dict(zip("xyz", points.T, strict=True)), "Density": density, **momentum, "Energy": energy}
    su2.write_restart(folder / "start_00000.csv", columns)
    shifts = zip("xyz", vortex.side * np.eye(3), strict=True)
    pairs = ", ".join(f"{axis}_minus, {axis}_plus, 0, 0, 0, 0, 0, 0, {x}, {y}, {z}" for axis, (x, y, z) in shifts)
    planes = ", ".join(f"{axis}_minus, {axis}_plus" for axis in "xyz")
    options = {
        "SOLVER": "NAVIER_STOKES",
        "MESH_FORMAT": "BOX",
        "MESH_BOX_SIZE": ", ".join([str(vortex.cells + 1)] * 3),
        "MESH_BOX_LENGTH": ", ".join([str(vortex.side)] * 3),
        **({"MARKER_PERIODIC": f"({pairs})"} if vortex.whole else {"MARKER_SYM": f"({planes})"}),
        "FLUID_MODEL": "IDEAL_GAS",
        "GAS_CONSTANT": 1,
        "VISCOSITY_MODEL": "CONSTANT_VISCOSITY",
        "MU_CONSTANT": VISCOSITY,
        "PRANDTL_LAM": PRANDTL,
        "INIT_OPTION": "TD_CONDITIONS",
        "MACH_NUMBER": 0.1,
        "REYNOLDS_NUMBER": 1600,
        "FREESTREAM_PRESSURE": AMBIENT,
        "FREESTREAM_TEMPERATURE": AMBIENT,
        "RESTART_SOL": "YES",
        "RESTART_ITER": 1,
        "READ_BINARY_RESTART": "NO",
        "SOLUTION_FILENAME": "start",
        "TIME_DOMAIN": "YES",
        "TIME_MARCHING": "TIME_STEPPING",
        "TIME_STEP": vortex.step,
        "TIME_ITER": round(vortex.end / vortex.step) + 1,
        "MAX_TIME": 2 * vortex.end,
        "INNER_ITER": 1,
        "TIME_DISCRE_FLOW": "CLASSICAL_RK4_EXPLICIT",
        "NUM_METHOD_GRAD": "GREEN_GAUSS",
        "SCREEN_OUTPUT": "(TIME_ITER, RMS_DENSITY)",
        "OUTPUT_FILES": "(RESTART)",
        "OUTPUT_WRT_FREQ": round(INTERVAL / vortex.step),
        "RESTART_FILENAME": "flow",
    }
    return su2.run(peer, folder, options | scheme)


def su2_central(peer: Peer, folder: Path, vortex: Vortex) -> Outcome:
    """JST without its dissipation."""
    scheme: dict[str, object] = {"CONV_NUM_METHOD_FLOW": "JST", "JST_SENSOR_COEFF": "(0, 0)"}
    seconds, energies = su2_vortex(peer, folder, vortex, scheme)[-1], []
    for path in sorted(folder.glob("flow_*.dat")):
        found = su2.read_restart(path)
        volume = np.prod([np.where(np.abs(np.sin(found[axis])) < 1e-6, 0.5, 1) for axis in "xyz"], axis=0)
        kinetic = sum(found[f"Momentum_{axis}"] ** 2 for axis in "xyz") / found["Density"] / 2
        energies.append(volume @ kinetic / (volume @ found["Density"]))
    velocity = np.column_stack([found[f"Momentum_{axis}"] / found["Density"] for axis in "xyz"])
    return Outcome(seconds, np.array(energies), enstrophy(velocity, at_points=True))
