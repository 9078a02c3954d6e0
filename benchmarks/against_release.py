"""This checkout beside an earlier commit, taking turns: `python -m benchmarks.against_release [COMMIT] [PATTERN]`.

No market should take over 10% longer. Where the two prove different gaps in the time limit, read the gaps instead.
"""

import io
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, median
from types import SimpleNamespace

import firmprice as fp
from benchmarks.measuring import check_agreement, header, new_process, outcome, row
from benchmarks.problems import YARDSTICK, Benchmark

RELEASE = "2ac77d3"
ROOT = Path(__file__).parents[1]
CHI2 = fp.ambiguity.ChiSquare(0.01)
PROBLEMS = [
    *(Benchmark(entry["market"], *entry["args"]) for entry in YARDSTICK),
    Benchmark("parking", 1_000_000, 2, 1),
    Benchmark("parking", 200, 3, 1, ambiguity=fp.ambiguity.Wasserstein(0.05)),
    Benchmark("line", 5000, 10, 1, penalty=True),
    Benchmark("camera", 8, ambiguity=fp.ambiguity.ChiSquare(0.05)),
    Benchmark("shelf", 100, 3, 1, risk=200),
    Benchmark("shelf", 314, 4, 1, step=1, shift=0.2),
    Benchmark("shelf", 314, 12, 1, step=1),
    Benchmark("shelf", 314, 16, 1, step=1, ambiguity=CHI2),
    Benchmark("shelf", 314, 16, 1, step=1, variant="ladder"),
    Benchmark("shelf", 314, 16, 1),
    Benchmark("shelf", 6000, 3, 1, variant="logit"),
    Benchmark("shelf", 314, 8, 1, variant="logit", ambiguity=CHI2),
    Benchmark("shelf", 314, 7, 1, step=1, share=70),
    Benchmark("shelf", 314, 5, 1, share=65, ambiguity=CHI2),
    Benchmark("shelf", 314, 5, 1, variant="logit", share=70),
    Benchmark("shelf", 314, 32, 1, step=1, at_most=3),
    Benchmark("shelf", 314, 16, 1, step=1, at_most=3, variant="logit"),
    Benchmark("bags", 9, 330, 1, step=5, at_most=5),
]
# Each side gets this many seconds of turns on a market, at least this many turns, and this time limit.
SECONDS, TURNS, LIMIT = 1.5, 3, 15


def source_of(commit):
    """The folder is the same each time, which keeps the commit's compiled kernels."""
    folder = Path(tempfile.gettempdir(), f"firmprice-{commit}")
    archive = subprocess.run(["git", "archive", commit, "src"], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder / "src"


def process_using(source):
    """A new process takes its import path from this one."""
    sys.path.insert(0, str(source))
    (process := new_process()).submit(int).result()
    sys.path.pop(0)
    return process


def _solve(place):
    began = time.perf_counter()
    found = PROBLEMS[place].solve(time_limit=LIMIT)
    return SimpleNamespace(value=found.value, status=found.status, gap=found.gap), time.perf_counter() - began


def main(commit=RELEASE, pattern=""):
    header("Market", commit, "This checkout", "Ratio")
    ratios = []
    with process_using(source_of(commit)) as old, process_using(ROOT / "src") as new:
        for place, benchmark in enumerate(PROBLEMS):
            if not re.search(pattern, benchmark.name):
                continue
            # This first solve also compiles or loads the kernels.
            found = [side.submit(_solve, place).result()[0] for side in (old, new)]
            if all(each.status == "optimal" for each in found):
                check_agreement(benchmark.name, found[1].value, found[0].value)
            turns = []
            while len(turns) < TURNS or sum(turn[0] for turn in turns) < SECONDS:
                turns.append([side.submit(_solve, place).result()[1] for side in (old, new)])
            ratios.append(median(ours / theirs for theirs, ours in turns))
            row(benchmark.name, *map(outcome, found, map(median, zip(*turns, strict=True))), f"{ratios[-1]:.2f}")
    row("Geometric mean", "", "", f"{geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
