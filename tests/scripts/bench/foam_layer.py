"""The hydrogen mixing layer of cases/mixing-layer, on even cells, for OpenFOAM's rhoReactingFoam."""

from pathlib import Path

import cantera as ct
import numpy as np
from scipy.optimize import curve_fit

from bench.foam import Case, words
from bench.install import Peer
from peers import AIR, Array

LENGTH, HALF_HEIGHT, THICKNESS = 0.012, 0.006, 2e-4
END = 1.5e-4
# OpenFOAM's transport for evm-solver: air's viscosity, which is near the fuel's, Eucken's Prandtl number, and Sc = 1.
SAME_TRANSPORT = [
    "gas.viscosity=4.3e-5",
    "gas.reference_temperature=1000",
    "gas.sutherland_temperature=218",
    "gas.prandtl=0.7",
    "gas.lewis=1.4286",
]


def thermo(gas: ct.Solution) -> str:
    """NASA polynomials, and Sutherland's law fitted to each species' viscosity."""
    temperatures, entries = np.linspace(500, 3000, 20), []
    for index, species in enumerate(gas.species()):
        viscosities = []
        for temperature in temperatures:
            gas.TPX = temperature, 1e5, {species.name: 1}
            viscosities.append(gas.viscosity)
        fit = curve_fit(lambda t, a, s: a * np.sqrt(t) / (1 + s / t), temperatures, viscosities, [1e-6, 100])[0]
        # OpenFOAM needs all fits to change at one temperature. That of H has a single range, which serves for both.
        common, *rest = species.thermo.coeffs
        high, low = rest[:7] if common == 1000 else rest[7:], rest[7:]
        entries.append(
            f"{species.name} {{ specie {{ molWeight {gas.molecular_weights[index]}; }} thermodynamics {{ Tlow 200; "
            f"Thigh 5000; Tcommon 1000; highCpCoeffs ({words(high)}); lowCpCoeffs ({words(low)}); }} "
            f"transport {{ As {fit[0]}; Ts {fit[1]}; }} }}"
        )
    return "\n".join(entries)


def inverse_equilibrium(gas: ct.Solution, index: int) -> Array:
    """ln A, β and Ta of Arrhenius' law, fitted to the inverse of a reaction's equilibrium constant."""
    states = ct.SolutionArray(gas, 20)
    states.TP = np.linspace(700, 2300, 20), 1e5
    terms = np.column_stack([np.ones(20), np.log(states.T), -1 / states.T])
    return np.asarray(np.linalg.lstsq(terms, -np.log(states.equilibrium_constants[:, index]))[0])


def reaction(gas: ct.Solution, index: int) -> str:
    one = gas.reaction(index)

    def side(amounts: dict[str, float]) -> str:
        return " + ".join(f"{amount:g}{name}" for name, amount in amounts.items())

    # OpenFOAM 1912 recombines too slowly where an equilibrium constant is tiny, so dissociations are turned round.
    turned = sum(one.products.values()) > sum(one.reactants.values())
    left, right = (one.products, one.reactants) if turned else (one.reactants, one.products)
    factor = inverse_equilibrium(gas, index) if turned else np.zeros(3)

    def law(rate: ct.Arrhenius) -> str:
        a, beta = rate.pre_exponential_factor * np.exp(factor[0]), rate.temperature_exponent + factor[1]
        return f"A {a}; beta {beta}; Ta {rate.activation_energy / ct.gas_constant + factor[2]};"

    body, efficiencies = one.third_body, ""
    if body:
        pairs = [f"({name} {body.efficiency(name)})" for name in gas.species_names]
        efficiencies = f"coeffs {len(pairs)} ({' '.join(pairs)});"
    if isinstance(one.rate, ct.TroeRate):
        alpha, slow, fast, *last = one.rate.falloff_coeffs
        kind, rate = (
            "ArrheniusTroeFallOff",
            f"k0 {{ {law(one.rate.low_rate)} }} kInf {{ {law(one.rate.high_rate)} }} F {{ alpha {alpha}; "
            f"Tsss {slow}; Ts {fast}; Tss {(last or [1e30])[0]}; }} thirdBodyEfficiencies {{ {efficiencies} }}",
        )
    else:
        kind, rate = "thirdBodyArrhenius" if body else "Arrhenius", law(one.rate) + efficiencies
    return f'type reversible{kind}Reaction; reaction "{side(left)} = {side(right)}"; {rate}'


def initial_fields(gas: ct.Solution, cells: tuple[int, int]) -> dict[str, Array]:
    x, y = np.meshgrid(*((np.arange(count) + 0.5) / count for count in cells))
    x, y = LENGTH * x.ravel(), HALF_HEIGHT * (2 * y.ravel() - 1)
    side, phase = np.tanh(y / THICKNESS), 2 * np.pi * x / LENGTH
    push = 10 * np.exp(-((y / 0.001) ** 2)) * (np.sin(2 * phase) + 0.5 * np.sin(phase)) * (cells[0] > 1)
    gas.X = "H2:0.5, N2:0.5"
    fuel = gas.Y
    gas.X = AIR
    fractions = np.outer(fuel, 0.5 - 0.5 * side) + np.outer(gas.Y, 0.5 + 0.5 * side)
    fields = {"U": np.column_stack([200 * side, push, 0 * x]), "T": 1000 + 300 * side, "p": 1e5 + 0 * x}
    return fields | dict(zip(gas.species_names, fractions, strict=True))


def dictionaries(gas: ct.Solution, cells: tuple[int, int]) -> dict[str, str]:
    """As is usual for a laminar flame, but each scalar has its own limiter: a shared one smears them all."""
    corners = [(x, y, z) for z in (0, 1e-3) for x, y in ((0, -1), (LENGTH, -1), (LENGTH, 1), (0, 1))]
    vertices = " ".join(f"({x} {y * HALF_HEIGHT} {z})" for x, y, z in corners)
    reactions = "\n".join(f"r{index} {{ {reaction(gas, index)} }}" for index in range(gas.n_reactions))
    limiters = " ".join(f"{name} limitedLinear 1;" for name in [*gas.species_names, "h"])
    # The plane layer has no flow across its faces to limit the step.
    longest = END / 650 if cells[0] == 1 else END
    return {
        "system/blockMeshDict": f"""vertices ({vertices}); edges ();
            blocks (hex (0 1 2 3 4 5 6 7) ({words(cells)} 1) simpleGrading (1 1 1));
            boundary (left {{ type cyclic; neighbourPatch right; faces ((0 4 7 3)); }}
                right {{ type cyclic; neighbourPatch left; faces ((1 2 6 5)); }}
                open {{ type patch; faces ((0 1 5 4) (3 7 6 2)); }}
                flat {{ type empty; faces ((0 3 2 1) (4 5 6 7)); }});""",
        "system/controlDict": f"""startFrom startTime; startTime 0; stopAt endTime; endTime {END}; deltaT 1e-7;
            writeControl adjustableRunTime; writeInterval {END}; writeFormat binary; adjustTimeStep yes; maxCo 0.4;
            maxDeltaT {longest};""",
        "system/fvSchemes": f"""ddtSchemes {{ default Euler; }} gradSchemes {{ default Gauss linear; }}
            divSchemes {{ default Gauss linear; div(phi,U) Gauss limitedLinearV 1;
                div(phi,Yi_h) Gauss multivariateIndependent {{ {limiters} }}; }}
            laplacianSchemes {{ default Gauss linear orthogonal; }} interpolationSchemes {{ default linear; }}
            snGradSchemes {{ default orthogonal; }}""",
        "system/fvSolution": """solvers { "rho.*" { solver diagonal; }
            p { solver PCG; preconditioner DIC; tolerance 1e-6; relTol 0.1; } pFinal { $p; relTol 0; }
            "(U|h|Yi).*" { solver PBiCGStab; preconditioner DILU; tolerance 1e-6; relTol 0; } }
            PIMPLE { momentumPredictor no; nOuterCorrectors 1; nCorrectors 2; nNonOrthogonalCorrectors 0; }""",
        "constant/thermophysicalProperties": """thermoType { type heRhoThermo; mixture reactingMixture;
            transport sutherland; thermo janaf; energy sensibleEnthalpy; equationOfState perfectGas; specie specie; }
            inertSpecie N2; chemistryReader foamChemistryReader;
            foamChemistryFile "<constant>/reactions"; foamChemistryThermoFile "<constant>/thermo";""",
        "constant/chemistryProperties": """chemistryType { solver EulerImplicit; } chemistry on;
            initialChemicalTimeStep 1e-7; EulerImplicitCoeffs { cTauChem 1; equilibriumRateLimiter off; }""",
        "constant/combustionProperties": "combustionModel laminar; active true; laminarCoeffs {}",
        "constant/turbulenceProperties": "simulationType laminar;",
        "constant/thermo": thermo(gas),
        "constant/reactions": f"species ({words(gas.species_names)});\nreactions {{ {reactions} }}",
    }


def run_layer(peer: Peer, folder: Path, gas: ct.Solution, cells: tuple[int, int]) -> dict[str, float]:
    case = Case(peer, folder, dictionaries(gas, cells))
    for name, values in initial_fields(gas, cells).items():
        dimensions = {"U": "0 1 -1 0", "T": "0 0 0 1", "p": "1 -1 -2 0"}.get(name, "0 0 0 0")
        opening = "fixedValue; value uniform 1e5" if name == "p" else "zeroGradient"
        sides = f'"(left|right)" {{ type cyclic; }} flat {{ type empty; }} open {{ type {opening}; }}'
        case.start(name, dimensions, values, sides)
    case.run("blockMesh")
    seconds = case.run("rhoReactingFoam")
    water = case.read(f"{case.times()[-1]}/H2O")
    return {"seconds": seconds[-1], "steps": len(seconds), "mean": water.mean(), "peak": water.max()}
