"""Finds the peers, and installs each when it is first needed."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE, STDOUT

import numpy as np

from peers import Array

CONDA = {"OpenFOAM 2412": "openfoam=2412", "SU2 8.5": "su2=8.5"}
DEBIAN_FOAM = "OpenFOAM 1912"
FOAMS = (DEBIAN_FOAM, "OpenFOAM 2412")
SU2 = "SU2 8.5"


@dataclass(frozen=True)
class Peer:
    prefix: Path
    variables: dict[str, str]

    def run(self, folder: Path, program: str, *arguments: str, step: str = "^ExecutionTime") -> Array:
        """Runs a program on one thread. Returns the CPU seconds that it had used at each line that matches `step`."""
        environment = {**os.environ, **self.variables, "PWD": str(folder), "OMP_NUM_THREADS": "1", "LC_ALL": "C"}
        command, lines, seconds = ["stdbuf", "-oL", str(self.prefix / "bin" / program), *arguments], [], []
        with subprocess.Popen(command, cwd=folder, env=environment, stdout=PIPE, stderr=STDOUT, text=True) as process:
            for line in process.stdout or ():
                lines.append(line)
                if re.search(step, line):
                    seconds.append(1e-9 * int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[0]))
        (folder / f"{program}.log").write_text("".join(lines))
        if process.returncode != 0:
            raise RuntimeError(f"{program} failed:\n{''.join(lines[-40:])}")
        return np.array(seconds)


def from_debian(package: str, program: str) -> None:
    if Path("/usr/bin", program).exists():
        return
    if not shutil.which("apt-get"):
        raise SystemExit(f"This row needs /usr/bin/{program}, from Debian's package {package}.")
    install = f"apt-get update -qq && apt-get install -y -qq --no-install-recommends {package} >&2"
    subprocess.run([*(["sudo"] if os.geteuid() else []), "sh", "-c", install], check=True)


def from_conda_forge(package: str, program: str, folder: Path) -> Path:
    """The prefix of an environment with that package alone."""
    prefix = folder / package.split("=")[0]
    if not (prefix / "bin" / program).exists():
        if not shutil.which("micromamba"):
            raise SystemExit(
                f"micromamba is needed to install {package}. Put it on PATH (see the installation guide of Mamba), "
                f"or make the environment with another client: conda create -p {prefix} -c conda-forge {package}"
            )
        options = ["--yes", "--quiet", "--override-channels", "--channel=conda-forge", f"--prefix={prefix}"]
        subprocess.run(["micromamba", "create", *options, package], check=True)
    return prefix


def peer(name: str, folder: Path) -> Peer:
    """Those from conda-forge go into `folder`."""
    if name == DEBIAN_FOAM:
        from_debian("openfoam", "rhoCentralFoam")
        return Peer(Path("/usr"), {"WM_PROJECT_DIR": "/usr/share/openfoam"})
    if name == SU2:
        return Peer(from_conda_forge(CONDA[name], "SU2_CFD", folder), {})
    prefix = from_conda_forge(CONDA[name], "rhoCentralFoam", folder)
    return Peer(prefix, {"WM_PROJECT_DIR": str(prefix)})
