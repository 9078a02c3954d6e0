"""Kernels as plain Python, under `NUMBA_DISABLE_JIT=1`, on data that behaves as it does in compiled code."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numba import config

_MATH = SimpleNamespace(**vars(math) | {"exp": np.exp, "log": np.log, "log1p": np.log1p, "sqrt": np.sqrt})


def ready_to_interpret(function: Any) -> None:
    """Have `math` in the function's module give NaN or infinity, as compiled code does, where Python would raise."""
    if config.DISABLE_JIT and "math" in function.__globals__:
        function.__globals__["math"] = _MATH


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with np.errstate(all="ignore"):
        return function(*map(_as_compiled, arguments))


def _as_compiled(value: Any) -> Any:
    """Numbers have 64 bits and divide by zero without an exception. Records have attributes. No array is copied."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_as_compiled, value))
    if isinstance(value, np.ndarray):
        return value if value.dtype in (np.float64, np.int64) else value.view(_Array)
    if isinstance(value, np.void):
        return _Record(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return np.int64(value)
    return np.float64(value) if isinstance(value, float | np.floating) else value


class _Array(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return _as_compiled(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, value._record if isinstance(value, _Record) else value)


class _Record:
    def __init__(self, record: np.void) -> None:
        vars(self)["_record"] = record

    def __getattr__(self, name: str) -> Any:
        return _as_compiled(self._record[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value
