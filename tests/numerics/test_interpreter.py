import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.numerics.small_problems import results


def test_kernels_give_the_same_values_without_compilation():
    done = subprocess.run(
        [sys.executable, "-m", "tests.numerics.small_problems"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == {name: pytest.approx(values, rel=1e-6) for name, values in results()}
