"""Time whole commands as a user meets them, beside starting Python and importing NumPy."""

import os
import subprocess
import sys
import tempfile
import time


def seconds(arguments: list[str], cache: str, repeats: int) -> float:
    """The best of some runs, which is the one least disturbed by other work."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


def main() -> None:
    runs = [
        ("firmprice --help", "--help", 5),
        ("firmprice demo, first run", "demo", 1),
        ("firmprice demo, compiled", "demo", 3),
    ]
    with tempfile.TemporaryDirectory() as empty_cache:
        baseline = seconds(["-c", "import numpy"], empty_cache, 5)
        print(f"{'':30}{'time':>10}{'ratio':>8}")
        print(f"{'Python importing NumPy':30}{baseline:8.2f} s{1:8.1f}")
        for label, command, repeats in runs:
            taken = seconds(["-m", "firmprice", command], empty_cache, repeats)
            print(f"{label:30}{taken:8.2f} s{taken / baseline:8.1f}")


if __name__ == "__main__":
    main()
