"""Run the named benchmarks, or all but `calibration` and `forecasts`, which take much longer than the rest."""

import argparse
import subprocess
import sys

NAMES = ("against_baseline", "against_milp", "against_release", "hard", "scaling", "many_products", "heuristics")
NAMES += ("long_lines", "lineups", "logit", "estimation", "startup", "reading", "validation", "simulator")

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
for name in parser.parse_args().names or NAMES:
    if name not in (*NAMES, "calibration", "forecasts"):
        parser.error(f"there is no benchmark {name!r}")
    print(f"\n## {name}", flush=True)
    if status := subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
        sys.exit(status)
