"""Reads published mesh files, and runs flows on them.

It needs `cgnsconvert`, of the CGNS tools.
"""

import argparse
import gzip
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import gmsh
import h5py
import numpy as np
from scipy.optimize import brentq

import reference_data
from peers import ROOT, Tally, attempt, run

PLATE = 2.33333
# Cells, and their volume by their corners. For Gmsh and CGNS files, Gmsh 4.15 has integrated it; the others are boxes.
EXPECTED = {
    "cgns/5blocks-struc.cgns": (1809, 30929776.51),
    "cgns/BC_without_parents.cgns": (3840, 0.003005053848),
    "cgns/adf/mesh_wedge_inv.cgns": (74 * 49, 1.5 - 0.5 * np.tan(np.radians(10))),
    "cgns/aero_blunt_wedge_test3.cgns": (16, 1.477779211e-05),
    "cgns/circle-square-2d.cgns": (311, 0.9697929938),
    "cgns/generated.cgns": (8, 8.0),
    "gmsh/70degCone_2D.msh": (1505, 1049.714108),
    "gmsh/box.msh": (784, 250.0),
    "gmsh/couette-flow.msh": (47, 2.0),
    "gmsh/gmsh-3d-ascii-64.msh": (364, 1.0),
    "gmsh/gmsh-3d-binary-32.msh": (364, 1.0),
    "gmsh/gmsh-hex-20node.msh": (4, 0.75),
    "gmsh/hybrid_3d_cube.msh": (177, 1136.914355),
    "gmsh/hybrid_hexwedge.msh": (102, 3599959742.0),
    "gmsh/hybrid_triquad.msh": (55, 2.0),
    "gmsh/inc-cylinder.msh": (3427, 687.2211767),
    "gmsh/pyr_tet.msh": (210, 1.0),
    "gmsh/square_bin_physnames.msh": (242, 1.0),
    "gmsh/square_periodic.msh": (180, 100.0),
    "plot3d/flatplate_clust2_3levelsdown_69x49.p2dfmt": (68 * 48, PLATE),
    "plot3d/flatplate_clust2_3levelsdown_69x49.p3dfmt": (68 * 48, PLATE),
    "plot3d/flatplate_clust2_4levelsdown_35x25.p2dfmt": (34 * 24, PLATE),
    "plot3d/flatplate_clust2_4levelsdown_35x25.p3dfmt": (34 * 24, PLATE),
    "su2/cube-mesh-hex.su2": (4, 0.5),
    "su2/mesh_flatplate_65x65.su2": (64 * 64, (0.06096 + 0.3048) * 0.03),
    "su2/mesh_flatplate_turb_137x97.su2": (136 * 96, PLATE),
    # A box, less a wedge of 10°.
    "su2/mesh_wedge_inv_FFD.su2": (74 * 49, 1.5 - 0.5 * np.tan(np.radians(10))),
}
# ParaView 6.0 has this version, in which a plain wedge turns the other way than in that of requirements.txt.
OLDER_VTK = "9.5.2"
# It cuts a cell into tetrahedra to measure it, which does not fit the thin, warped hexahedra of these.
WARPED = {"cgns/5blocks-struc.cgns", "cgns/BC_without_parents.cgns"}
# Both versions do so with a Lagrange wedge, and the sides of these prisms are not quite flat.
TWISTED = "gmsh/hybrid_3d_cube.msh"


def flow(mesh: Path, folder: Path, state: str, kinds: dict[str, str], rest: str) -> Any:
    """Runs gas with R = 1 from a uniform `state`, which also stands outside every boundary that has no other kind."""
    names = run("evm-solver", "mesh", mesh)["boundaries"]
    conditions = {
        name: f'type = "{kinds[name]}"' if name in kinds else f'type = "far-field", {state}' for name in names
    }
    boundaries = "".join(f"{json.dumps(name)} = {{ {condition} }}\n" for name, condition in conditions.items())
    gas = 'gas = { model = "ideal", gas_constant = 1, viscosity = 0 }\noutput.pictures = false'
    text = f"mesh.file = {json.dumps(str(mesh))}\n{gas}\ninitial = {{ {state} }}\n{rest}\n[boundary]\n{boundaries}"
    (folder / "case.toml").write_text(text)
    run("evm-solver", "run", folder / "case.toml", "--out", folder, "--overwrite")
    with h5py.File(folder / "final.vtkhdf") as file:
        return {name: values[:] for name, values in file["VTKHDF/CellData"].items()}


def check_file(tally: Tally, meshes: Path, name: str, folder: Path) -> None:
    found, (cells, volume) = run("evm-solver", "mesh", meshes / name), EXPECTED[name]
    tally.check(f"{name} has {cells} cells", found["cells"] == cells)
    tally.at_most("  volume", found["volume"] / volume - 1, 5e-10)
    for flux in ("kec4", "roe"):
        settings = f'time.steps = 100\nnumerics.flux = "{flux}"'
        fields = flow(meshes / name, folder, "density = 1, pressure = 1, velocity = [0.5, 0.3, 0.2]", {}, settings)
        change = max(np.abs(fields["pressure"] - 1).max(), np.abs(fields["velocity"] - [0.5, 0.3, 0.2]).max())
        tally.at_most(f"  change of uniform flow in 100 steps of {flux}", change, 5e-14)
    shutil.copy(folder / "final.vtkhdf", folder / f"{list(EXPECTED).index(name)}.vtkhdf")
    (folder / f"{Path(name).name}.gz").write_bytes(gzip.compress((meshes / name).read_bytes(), 1))
    if (beside := (meshes / name).with_suffix(".nmf")).exists():
        shutil.copyfile(beside, folder / beside.name)
    tally.check("  the same in gzip", run("evm-solver", "mesh", folder / f"{Path(name).name}.gz") == found)
    if name.startswith("cgns"):
        (folder / "adf.cgns").unlink(missing_ok=True)
        subprocess.run(["cgnsconvert", "-a", "-f", meshes / name, folder / "adf.cgns"], check=True, capture_output=True)
        again = run("evm-solver", "mesh", folder / "adf.cgns")
        tally.check("  the same in ADF", all(again[key] == found[key] for key in ("shapes", "boundaries", "max")))


def measured(fields: list[Path], packages: str) -> Any:
    """By the VTK in this folder of `packages`, or else by the usual one."""
    command = [sys.executable, str(ROOT / "tests/scripts/vtk_volumes.py"), *map(str, fields)]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": packages}))


def check_in_vtk(tally: Tally, folder: Path) -> None:
    """The fields that `check_file` has left, in two versions of VTK."""
    older = ROOT / f"target/vtk-{OLDER_VTK}"
    if not older.exists():
        install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", older, f"vtk=={OLDER_VTK}"]
        subprocess.run([sys.executable, *map(str, install)], check=True)
    fields = [folder / f"{index}.vtkhdf" for index in range(len(EXPECTED))]
    versions, exact = set(), np.array([volume for _, volume in EXPECTED.values()])
    for path in ("", str(older)):
        found = measured(fields, path)
        versions.add(found["version"])
        least, sums, integrals = np.array(found["volumes"]).T
        is_exact = np.array([name not in WARPED or not path for name in EXPECTED])
        tally.check(f"VTK {found['version']}: every cell has a positive volume", bool(least[is_exact].min() > 0))
        errors, has_twist = np.abs(sums / exact - 1), np.array([name == TWISTED for name in EXPECTED])
        tally.at_most("  worst sum of volumes", errors[is_exact & ~has_twist].max(), 1e-9)
        tally.at_most("  with twisted prisms", errors[has_twist].max(), 2e-7)
        tally.at_most("  worst integral", np.abs(integrals / exact - 1).max(), 3e-4)
    with h5py.File(twisted := fields[list(EXPECTED).index(TWISTED)], "r+") as file:
        types = file["VTKHDF/Types"]
        types[:] = np.where(types[:] == 73, 13, types[:])
    (plain,) = measured([twisted], "")["volumes"]
    tally.at_most("twisted prisms as plain wedges, in the newer version", plain[1] / EXPECTED[TWISTED][1] - 1, 1e-9)
    tally.check("those are two versions", len(versions) == 2 and OLDER_VTK in versions)


def check_exports(tally: Tally, meshes: Path, folder: Path) -> None:
    """What Gmsh writes of a mesh with three shapes. A format that is refused is converted as its message says."""
    name = "gmsh/hybrid_3d_cube.msh"
    for order, suffix in [(2, "su2"), (1, "cgns"), (1, "vtk"), (1, "unv"), (1, "bdf"), (1, "med")]:
        gmsh.initialize(["gmsh", "-v", "0"])
        gmsh.open(str(meshes / name))
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(path := folder / f"export.{suffix}"))
        gmsh.finalize()
        if advice := re.search("`gmsh (.*)`", attempt("evm-solver", "mesh", path).stderr):
            program = [sys.executable, str(Path(sys.executable).with_name("gmsh"))]
            subprocess.run([*program, *advice[1].split()], cwd=folder, check=True, capture_output=True)
            path = folder / "NEW.msh"
        volume = run("evm-solver", "mesh", path)["volume"]
        tally.at_most(f"volume through {suffix} of order {order}", volume / EXPECTED[name][1] - 1, 1e-5)


def check_wedge(tally: Tally, mesh: Path, folder: Path) -> None:
    """Mach 2 onto 10°, against the relations for an oblique shock."""

    def excess(angle: float) -> float:
        turn = 2 / np.tan(angle) * (4 * np.sin(angle) ** 2 - 1) / (4 * (1.4 + np.cos(2 * angle)) + 2)
        return float(turn - np.tan(np.radians(10)))

    angle = brentq(excess, np.radians(31), np.radians(60))
    normal = (2 * np.sin(angle)) ** 2
    exact = {
        "pressure": (7 * normal - 1) / 6,
        "density": 1.4 * 6 * normal / (normal + 5),
        "mach": np.sqrt((normal + 5) / (7 * normal - 1)) / np.sin(angle - np.radians(10)),
    }
    kinds = {"lower": "slip-wall", "outlet": "supersonic-outflow"}
    for time, limit in (('time.scheme = "steady"\ntime.steps = 300', 0.0025), ("time.end = 3", 0.0045)):
        fields = flow(mesh, folder, "density = 1.4, pressure = 1, velocity = [2, 0, 0]", kinds, time)
        with h5py.File(folder / "final.vtkhdf") as file:
            x, y, _ = file["VTKHDF/Points"][:][file["VTKHDF/Connectivity"][:].reshape(-1, 8)].mean(axis=1).T
        rays = np.degrees(np.arctan2(y, x - 0.5))
        behind = (x > 1) & (rays > 15) & (rays < 33)
        for name, value in exact.items():
            tally.at_most(
                f"wedge: worst {name} behind the shock", np.abs(fields[name][behind] / value - 1).max(), limit
            )
        column = np.flatnonzero(np.abs(x - x[np.abs(x - 1.3).argmin()]) < 1e-3)
        column = column[np.argsort(-y[column])]
        rising = np.maximum.accumulate(fields["pressure"][column])
        found = np.interp(0.5 * (1 + exact["pressure"]), rising, rays[column])
        tally.at_most("wedge: angle of the shock", found / np.degrees(angle) - 1, limit)


def meshes_folder() -> Path:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meshes", nargs="?", type=Path, help="in place of --data: its folder `meshes`")
    reference_data.add_options(parser)
    given, names = parser.parse_args(), [*EXPECTED, "fluent/*"]
    if given.meshes:
        return reference_data.require(parser, given.meshes.resolve(), names)
    return reference_data.require(parser, given.data, (f"meshes/{name}" for name in names)) / "meshes"


def main() -> None:
    meshes, tally = meshes_folder(), Tally()
    with tempfile.TemporaryDirectory() as name:
        for mesh in EXPECTED:
            check_file(tally, meshes, mesh, Path(name))
        check_in_vtk(tally, Path(name))
        check_exports(tally, meshes, Path(name))
        check_wedge(tally, meshes / "su2/mesh_wedge_inv_FFD.su2", Path(name))
    for path in sorted((meshes / "fluent").iterdir()):
        done = attempt("evm-solver", "mesh", path)
        tally.check(f"{path.name} is refused by name", done.returncode == 2 and "Fluent" in done.stderr)
    tally.finish()


if __name__ == "__main__":
    main()
