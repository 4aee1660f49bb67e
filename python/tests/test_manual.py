"""The commands and programs of the manual run as they are written, and give what it says."""

import json
import re
import subprocess
import sys
from pathlib import Path

import evm_les
import pytest

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"(?P<before>[^\n]*\n\n?)```(?P<language>\w+)\n(?P<text>.*?)^```", re.MULTILINE | re.DOTALL)


def follow(page, folder):
    """Saves each block that the page names, and runs its other shell and Python blocks. Returns what they print."""
    printed, program = "", ""

    def execute(*line):
        done = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{line[-1]}\n{done.stderr}"
        return done.stdout

    for block in BLOCK.finditer((ROOT / "docs" / page).read_text(encoding="utf-8")):
        if name := re.search(r"as `(\S+)`:$", block["before"].strip()):
            (folder / name[1]).write_text(block["text"], encoding="utf-8")
        elif block["language"] == "python":
            program += block["text"]
        elif block["language"] == "sh" and "not run" not in block["before"]:
            printed += execute("bash", "-euc", block["text"])
    return printed + execute(sys.executable, "-W", "error", "-c", program)


def test_the_tutorial(tmp_path):
    printed = follow("tutorial.md", tmp_path)
    assert float(re.search(r"t_half +(\S+)", printed)[1]) == pytest.approx(30e-6, rel=0.02)
    assert float(re.search(r"^delay\n(?:  .*\n)*?  max +(\S+)", printed, re.MULTILINE)[1]) < 0.015
    ratios = [float(ratio) for ratio in re.findall(r", ratio ([\d.]+)\)", printed)]
    assert len(ratios) > 10 and ratios == pytest.approx([1] * len(ratios), abs=0.05)
    for run in ("table", "compared/evm", "compared/kinetics"):
        summary = evm_les.Run(tmp_path / run).summary
        assert (summary["converged"], summary["flame"], summary["table_misses"]) == (True, "burning", 0)
    figures = json.loads((tmp_path / "compared/report.json").read_text())["figures"]
    assert figures["ignition_position"]["run"] == pytest.approx(0.06, abs=0.005)
    assert figures["ignition_position"]["ratio"] == pytest.approx(1, abs=0.01)
    assert figures["combustion_efficiency"]["ratio"] == pytest.approx(0.96, abs=0.015)
    at_exit = evm_les.Run(tmp_path / "compared/evm").sheet("stations-duct")["combustion_efficiency"][-1]
    assert figures["combustion_efficiency"]["run"] == pytest.approx(at_exit, rel=1e-3)
    assert evm_les.Sheet(tmp_path / "sweep/sweep.csv")["converged"].all()
    assert all((tmp_path / name).stat().st_size > 10_000 for name in ("efficiency.png", "hydrogen-verify.png"))


def test_the_page_on_python(tmp_path):
    assert "['finished' 'finished']" in follow("python.md", tmp_path)


def test_the_examples_in_c_and_fortran_ignite_as_kinetics_does(tmp_path):
    for name in ("Cargo.toml", "Cargo.lock", "cases", "mechanisms", "python", "solver", "support", "tablegen", "tests"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "target").symlink_to(ROOT / "target")
    found = re.findall(r"(?:from (\S+) K: )?delay (\S+) s, burnt at (\S+) K", follow("c-interface.md", tmp_path))
    assert len(found) == 4
    for start, delay, end in found:
        state = f"--z 0.0284 --temperature {start or 1400} --pressure 4e4 --set manifold.chi=0 --json"
        line = ["evm-tablegen", "reactor", ROOT / "cases/ignition-box/hydrogen-air.toml", *state.split()]
        reactor = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
        assert float(delay) == pytest.approx(reactor["t_half"], rel=0.02)
        assert float(end) == pytest.approx(reactor["equilibrium_temperature"], abs=5)
