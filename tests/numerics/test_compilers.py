"""Numba's own compiler takes over from the pipeline. Each case is a process, since the choice is made once in one."""

import json
import os
import subprocess
import sys

import pytest

from firmprice.numerics import compiler

KERNEL = """
import json
import sys
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from firmprice.numerics import simd
from firmprice.numerics.compiler import entry, helper, inlined, prepare, with_methods


@inlined
def doubled(vector):
    return vector * 2.0


@helper
def row_total(table, row):
    return simd.total(doubled(simd.load(table, row)))


@with_methods
class Rows(NamedTuple):
    table: np.ndarray

    def mean_of_row(self, row):
        return row_total(self.table, row) / 16


@entry
def both(rows):
    return row_total(rows.table, 0) + rows.mean_of_row(1)


@contextmanager
def compiling():
    notices.append("compiling")
    yield


rows, notices = Rows(np.arange(16.0)), []
prepare(both, (rows,), compiling)
print(json.dumps([both(rows), notices, any("numerics.pipeline" in name for name in sys.modules)]))
"""
VALUE = 2 * 28 + 11.5
SOLVE = """
import firmprice as fp

solution = fp.solve(fp.Market.from_arrays([[9, 7], [5, 6], [2, 4]], 1, 1, 0, 10))
print([solution.value, *solution.prices.tolist(), int(solution.status == "optimal")])
"""
NEWER = "import numba; numba.__version__ = '0.99.0'"
FAILS_AT_IMPORT = "import sys; sys.modules['firmprice.numerics.pipeline.linking'] = None"
# By then the pipeline has compiled a helper, which Numba's own compiler could not link.
FAILS_IN_COMPILATION = """
from firmprice.numerics.pipeline.lowering import KernelLower

outcomes, lower = iter([1]), KernelLower.lower_normal_function
KernelLower.lower_normal_function = lambda *arguments: (1 / next(outcomes, 0), lower(*arguments))
"""
WARNING = "Numba's own takes over"

needs_pipeline = pytest.mark.skipif(compiler._pipeline() is None, reason="Numba's own compiler is in use")


@pytest.fixture
def run(tmp_path):
    """Gives what a program prints after some `setup`, and its errors. All runs of a test share one cache."""

    def run(setup="", program=KERNEL, **variables):
        if not (path := tmp_path / "program.py").exists():
            path.write_text(program)
        variables = {"NUMBA_CACHE_DIR": str(tmp_path / "kernels"), "FIRMPRICE_PLAIN_NUMBA": ""} | variables
        command = [sys.executable, "-c", f"{setup}\nimport sys; sys.path.append({str(tmp_path)!r}); import program"]
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout), done.stderr

    return run


@needs_pipeline
def test_each_compiler_has_its_own_cache(run):
    assert run() == ([VALUE, ["compiling"], True], "")
    assert run(FIRMPRICE_PLAIN_NUMBA="1") == ([VALUE, ["compiling"], False], "")
    assert run(FIRMPRICE_PLAIN_NUMBA="1") == ([VALUE, [], False], "")


@needs_pipeline
def test_a_pipeline_that_fails_at_import(run):
    (value, notices, _), errors = run(FAILS_AT_IMPORT)
    assert (value, notices, errors.count(WARNING)) == (VALUE, ["compiling"], 1)


@needs_pipeline
def test_a_solve_outlives_a_pipeline_that_fails_in_compilation(run):
    found, errors = run(FAILS_IN_COMPILATION, SOLVE)
    assert (found, errors.count(WARNING)) == (pytest.approx([4, 8, 6, 1]), 1)
    assert "Traceback" not in errors


def test_a_newer_numba_loads_nothing_private_and_outlives_a_damaged_cache(run, tmp_path):
    assert run(NEWER) == ([VALUE, ["compiling"], False], "")
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert run(NEWER) == ([VALUE, ["compiling"], False], "")
    assert index.read_bytes()
