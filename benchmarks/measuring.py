"""Timing, peak memory and table printing for the benchmarks."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.problems import Benchmark


def timed(work):
    """The result, and the best time of as many runs as fit in a second."""
    times = []
    while sum(times) < 1 and len(times) < 200:
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return result, min(times)


def warm_up():
    for arguments in (("parking", 30, 2, 0), ("single", 100, 0), ("line", 100, 3, 0)):
        Benchmark(*arguments).solve()
        Benchmark(*arguments).baseline_value()


def check_agreement(name, value, other):
    if abs(value - other) > 1.01e-4 * max(abs(value), abs(other)):
        sys.exit(f"{name}: firmprice's value {value} disagrees with {other}.")


def in_a_new_process(*arguments, **options):
    """Status, value, gap, seconds and peak megabytes of one warm solve, the market's own arrays included."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, arguments, options).result()


def _measure(arguments, options):
    Benchmark(arguments[0], 100, *arguments[2:]).solve(time_limit=1)
    benchmark = Benchmark(*arguments)
    began = time.perf_counter()
    solution = benchmark.solve(**options)
    return solution.status, solution.value, solution.gap, time.perf_counter() - began, peak_megabytes()


def peak_megabytes():
    # On Linux the resource module counts the parent's peak too.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def seconds(value):
    return f"{1e3 * value:.3g} ms" if value < 1 else f"{value:.3g} s"


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
