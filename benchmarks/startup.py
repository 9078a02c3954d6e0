"""Whole commands as a user meets them, beside an earlier commit: `python -m benchmarks.startup [COMMIT] [TURNS]`."""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.measuring import header, row, seconds
from benchmarks.release import RELEASE, ROOT, source_of

DEMO = ["-m", "firmprice", "demo"]
SOLVE = "from benchmarks.problems import Benchmark; Benchmark{}.solve()"
# Each with whether it starts from an empty kernel cache.
RUNS = [
    ("Python importing NumPy", ["-c", "import numpy"], False),
    ("`firmprice --help`", ["-m", "firmprice", "--help"], False),
    ("`firmprice demo`, first run", DEMO, True),
    ("`firmprice demo`, compiled", DEMO, False),
    ("`shelf(314, 12, 1)`, first solve", ["-c", SOLVE.format("('shelf', 314, 12, 1, step=1)")], True),
    ("The same with continuous prices", ["-c", SOLVE.format("('shelf', 314, 12, 1)")], True),
    ("`line(100, 3, 0)`, first solve", ["-c", SOLVE.format("('line', 100, 3, 0)")], True),
]


def install(commit, folder):
    """Both sides get their bytecode, as pip would leave them, and no kernels."""
    new = shutil.copytree(ROOT / "src", folder / "new", ignore=shutil.ignore_patterns("__pycache__"))
    for side in (sides := (source_of(commit, folder), new)):
        compileall.compile_dir(side, quiet=1)
    return sides


def time_of(arguments, side, is_cold):
    if is_cold:
        shutil.rmtree(side / "kernels", ignore_errors=True)
    environment = os.environ | {"PYTHONPATH": str(side), "NUMBA_CACHE_DIR": str(side / "kernels")}
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def main(commit=RELEASE, turns=3):
    with tempfile.TemporaryDirectory() as folder:
        sides = install(commit, Path(folder))
        header("Command", commit, "This checkout", "Ratio")
        for label, arguments, is_cold in RUNS:
            pairs = [[time_of(arguments, side, is_cold) for side in sides] for _ in range(int(turns))]
            ratio = median(ours / theirs for theirs, ours in pairs)
            row(label, *(seconds(median(times)) for times in zip(*pairs, strict=True)), f"{ratio:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
