"""How kernels are compiled, cached and announced."""

import gc
import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counting, passing an array to a helper costs nothing, and there is less to compile.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def helper(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, no_rewrites=True, **_OPTIONS))


def inlined(function: Function) -> Function:
    """A helper that runs once per consumer type, where a call would cost more than its body."""
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, no_rewrites=True, forceinline=True, **_OPTIONS))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk if there is a place to."""
    # Numba checks only the entry's own file for changes. The name keys the cache, so let it cover the helpers too.
    function.__qualname__ += f"_{_SOURCES.hexdigest()[:12]}"
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:
        return cast(Function, numba.njit(function, **_OPTIONS))


def prepare(kernel: Any, arguments: tuple[Any, ...], compiling: Callable[[], AbstractContextManager[None]]) -> None:
    """Load a kernel from the cache, or else compile it inside `compiling()`."""
    # Numba makes millions of objects and little garbage, so collecting would only add a sixth to the wait.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with ExitStack() as notice, event.install_listener("numba:compile", _Announcer(notice, compiling)):
            kernel.compile(tuple(map(numba.typeof, arguments)))
    finally:
        if was_collecting:
            gc.enable()


class _Announcer(event.Listener):
    def __init__(self, stack: ExitStack, compiling: Callable[[], AbstractContextManager[None]]) -> None:
        self._stack, self._pending = stack, [compiling]

    def on_start(self, _: object) -> None:
        if self._pending:
            self._stack.enter_context(self._pending.pop()())

    def on_end(self, _: object) -> None:
        pass
