"""Whole commands as a user meets them, start-up included."""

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
from firmprice.api.study import CAMERA_STUDY

ROOT = Path(__file__).parents[1]
DEMO = ["-m", "firmprice", "demo"]
SOLVE = "from benchmarks.problems import Benchmark; Benchmark{}.solve()"
# Each with whether it starts from an empty kernel cache.
RUNS = [
    ("Python importing NumPy", ["-c", "import numpy"], False),
    ("`firmprice --help`", ["-m", "firmprice", "--help"], False),
    ("`firmprice demo`, first run", DEMO, True),
    ("`firmprice demo`, compiled", DEMO, False),
    ("`firmprice validate` on the camera study", ["-m", "firmprice", "validate", str(CAMERA_STUDY), "--json"], False),
    ("`shelf(314, 11, 1)`, first solve", ["-c", SOLVE.format("('shelf', 314, 11, 1, step=1)")], True),
    ("The same with continuous prices", ["-c", SOLVE.format("('shelf', 314, 11, 1)")], True),
    ("`line(100, 3, 0)`, first solve", ["-c", SOLVE.format("('line', 100, 3, 0)")], True),
]


def time_of(arguments, source, is_cold):
    if is_cold:
        shutil.rmtree(source / "kernels", ignore_errors=True)
    environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(source / "kernels")}
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def main():
    with tempfile.TemporaryDirectory() as folder:
        # The copy gets its bytecode, as pip would leave it, and no kernels.
        source = shutil.copytree(ROOT / "src", Path(folder, "src"), ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(source, quiet=1)
        header("Command", "Time")
        for label, arguments, is_cold in RUNS:
            row(label, seconds(median(time_of(arguments, source, is_cold) for _ in range(1 if is_cold else 3))))


if __name__ == "__main__":
    main()
