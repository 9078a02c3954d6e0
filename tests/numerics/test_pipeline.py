"""The short forms of indexing, loops, tuples and calls mean what Python means."""

import signal
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.codegen import JITCodeLibrary
from numba.core.errors import NumbaError

from firmprice.numerics import compiler
from firmprice.numerics.compiler import entry, helper, inlined, with_methods

pytestmark = pytest.mark.skipif(compiler._pipeline() is None, reason="Numba's own compiler is in use")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


@with_methods
class Span(NamedTuple):
    first: float
    last: float

    def length_of_span(self):
        return self.last - self.first


class Parcel(NamedTuple):
    is_open: bool
    span: Span
    table: np.ndarray


@helper
def shifted(span, by):
    return Span(span.first + by, span.last + 2 * by)


@inlined
def longer(one, other):
    return one if one.length_of_span() > other.length_of_span() else other


@helper
def weigh(parcel, row):
    parcel.table[row, 0] += parcel.span.length_of_span()
    return parcel.table[row, 0] if parcel.is_open else -1.0


@helper
def count_by(step):
    total = 0
    for i in range(0, 9, step):
        total += i
    return total


@helper
def passing_on(step):
    return count_by(step) + 1


def indexing(table, i):
    plane, row = table[i], table[-1, i]
    table[i, -1, np.uint32(1)] = plane[i, -2] + row[i] + table[0][i][np.int8(-1)]
    plane[1, i] += plane.size + row.size + len(plane) + plane.shape[-1] + plane.strides[0]
    row[1:3][0] = table.T[i, 0, 1] + table[:, 1][i, 2]
    return table[i, i, i]


def loops(table, n):
    total, last = 0, -7
    for i in range(n):
        for last in range(i - 2, n):
            if last == 1:
                continue
            if last > 3:
                break
            total += i * last + table[0, 0, last]
    either = range(n) if n > 2 else range(8, n, -3)
    for i in either:
        total += i
    twice = range(n, 4)
    for i in twice:
        for j in twice:
            total += i - 2 * j
    return total, last, len(twice)


def conversions(table, n):
    value = table[0, 1, 1] * n / 7
    return int(value), float(n), bool(value), bool(n), int(n), int(value > 1), (n, value)[-1], value**2


def tuples(table, n):
    span = earlier = Span(1.0, 2.0)
    total = 0.0
    for i in range(4):
        earlier, span = span, longer(shifted(span, float(i * n)), earlier)
        total += weigh(Parcel(i != 2, span, table[1]), i % 3) + earlier.last + span[0]
    return total, span.first, span.last


@pytest.mark.parametrize("function", [indexing, loops, conversions, tuples])
@pytest.mark.parametrize("as_helper", [False, True])
def test_compiled_code_agrees_with_python(function, as_helper):
    copy = type(function)(function.__code__, function.__globals__)
    if as_helper:
        helper(copy)
    kernel = entry((lambda table, n: copy(table, n)) if as_helper else copy)
    for n in (-2, -1, 0, 1) if function is indexing else (-2, 0, 1, 3, 6):
        ours, theirs = np.arange(48.0).reshape(2, 4, 6), np.arange(48.0).reshape(2, 4, 6)
        assert kernel(ours, n) == function(theirs, n)
        np.testing.assert_array_equal(ours, theirs)


def test_an_entry_passes_its_tuple_on():
    kernel, table = entry(lambda parcel: weigh(parcel, 0) + weigh(parcel, 0)), np.zeros((1, 1))
    assert [kernel(Parcel(is_open, Span(1.0, 4.0), table)) for is_open in (True, False)] == [9, -2]


def test_an_exception_passes_through_helpers():
    kernel = entry(lambda step: passing_on(step))
    assert kernel(4) == 13
    with pytest.raises(ValueError, match="must not be zero"):
        kernel(0)


@pytest.mark.parametrize("row", [2, -3])
def test_indices_are_checked_on_request(monkeypatch, row):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    numba.config.reload_config()
    try:
        read = helper(lambda table, i: table[i][0])
        with pytest.raises(IndexError):
            entry(lambda table, i: read(table, i))(np.zeros((9, 2))[4:6], row)
    finally:
        monkeypatch.undo()
        numba.config.reload_config()


@helper
def ping(n):
    if n == 0:
        return 0
    return pong(n - 1)


@helper
def pong(n):
    return ping(n)


def test_recursion_is_refused():
    with pytest.raises(NumbaError, match="recursive"):
        entry(lambda n: ping(n))(3)


def test_an_error_in_a_running_kernel_does_not_run_it_again():
    def count(calls, step):
        calls[0] += 1
        return passing_on(step)

    kernel, calls = entry(count), np.zeros(1)
    kernel(calls, 1)
    with pytest.raises(ValueError, match="must not be zero"):
        kernel(calls, 0)
    assert calls[0] == 2


def test_an_error_in_the_notice_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        compiler.prepare(entry(lambda n: n + 1), (1,), lambda: 1 / 0)


def test_an_interrupt_waits_until_the_machine_code_is_made(monkeypatch):
    assemble, made = JITCodeLibrary._finalize_specific, []

    def interrupted(library):
        signal.raise_signal(signal.SIGINT)
        made.append(assemble(library))

    kernel = entry(lambda n: n + 1)
    # The first compilation in a process also assembles Numba's runtime.
    assert kernel(1.5) == 2.5
    # A process that was started in the background ignores interrupts.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(JITCodeLibrary, "_finalize_specific", interrupted)
        with pytest.raises(KeyboardInterrupt):
            kernel(1)
    signal.signal(signal.SIGINT, handler)
    assert (len(made), kernel(1)) == (1, 2)
