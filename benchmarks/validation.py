"""How long `firmprice validate` takes on the camera study, beside one solve. Run `python -m benchmarks.validation`."""

import subprocess
import sys
import time

from firmprice.api.study import CAMERA_STUDY


def seconds_for(command: str) -> float:
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "firmprice", command, CAMERA_STUDY, "--json"], check=True, capture_output=True
    )
    return time.perf_counter() - began


def main() -> None:
    seconds_for("solve")  # Compiles the kernels.
    solve, validate = seconds_for("solve"), seconds_for("validate")
    print(f"Camera study: validate {validate:.1f} s, which is {validate / solve:.1f} times solve.")


if __name__ == "__main__":
    main()
