"""Timing, peak memory and table printing for the benchmarks."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def timed(work):
    """The result, and the best time of as many runs as fit in a second."""
    times = []
    while sum(times) < 1 and len(times) < 200:
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return result, min(times)


def check_agreement(name, value, other):
    if abs(value - other) > 1.01e-4 * max(abs(value), abs(other)):
        sys.exit(f"{name}: firmprice's value {value} disagrees with {other}.")


def new_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def peak_megabytes():
    # On Linux the resource module counts the parent's peak too.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def seconds(value):
    return f"{1e3 * value:.3g} ms" if value < 1 else f"{value:.3g} s"


def outcome(solution, taken):
    """The time to a proof, or else the gap."""
    return seconds(taken) if solution.status == "optimal" else f"Gap {100 * solution.gap:.3g}%"


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
