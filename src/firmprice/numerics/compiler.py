"""How kernels are marked, and which compiler takes them. This file uses only Numba's public interface.

Kernels allocate nothing and hold no lock: callers pass in data and scratch space.
"""

import gc
import inspect
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from firmprice.numerics.cache_key import Sources
from firmprice.numerics.interpreter import interpret, ready_to_interpret
from firmprice.numerics.registry import HELPERS, METHODS, Notice, announce, announcing, declare_method

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)
# Makes a Numba dispatcher of a function.
Compiler = Callable[[Any], Any]

# The releases of Numba whose private parts `pipeline/` was tested with.
_TESTED = {f"0.{minor}" for minor in range(61, 69)}
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_MANY_OBJECTS = 100_000
_SOURCES = Sources(Path(__file__).parents[1])


def helper(function: Function, *, inline: bool = False) -> Function:
    """Let kernels call a function. Called from Python, it stays a plain function."""
    HELPERS[function] = inline
    ready_to_interpret(function)

    @overload(function, jit_options=_OPTIONS | {"forceinline": inline}, strict=False)
    def _(*arguments: Any, **keywords: Any) -> Any:
        announce()
        return function

    return function


def inlined(function: Function) -> Function:
    """A helper that runs once per consumer type, where a call would cost more than its body."""
    return helper(function, inline=True)


def with_methods(cls: Class) -> Class:
    """Let kernels call the methods of a named tuple. No field of any tuple may have the name of such a method."""
    for name, function in vars(cls).items():
        if inspect.isfunction(function) and not name.startswith("_"):
            ready_to_interpret(function)
            is_new = name not in METHODS
            METHODS.setdefault(name, {})[cls] = function
            if is_new:
                declare_method(name, name, _OPTIONS)
    return cls


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk if there is a place to."""
    ready_to_interpret(function)
    return cast(Function, _Entry(function))


def prepare(kernel: Any, arguments: tuple[Any, ...], compiling: Notice) -> None:
    """Load a kernel from the cache, or else compile it inside `compiling()`."""
    if not numba.config.DISABLE_JIT:
        with _not_collecting(), announcing(compiling):
            kernel.load(arguments)


class _Entry:
    """Each signature goes to the first compiler that succeeds with it."""

    def __init__(self, function: Any) -> None:
        self.py_func = function
        # Numba's dispatchers. Calls look one up by the arguments' classes, since a signature is slow to work out.
        self._by_compiler: dict[Compiler, Any] = {}
        self._by_signature: dict[tuple[Any, ...], Any] = {}
        self._by_classes: dict[tuple[type, ...], Any] = {}

    def __call__(self, *arguments: Any) -> Any:
        if dispatcher := self._by_classes.get(tuple(map(type, arguments))):
            try:
                return dispatcher(*arguments)
            except Exception as error:
                # Only an error from compiling or caching a new signature leaves the arguments untouched.
                if _signature(arguments) in dispatcher.signatures and not isinstance(error, OSError):
                    raise
        if numba.config.DISABLE_JIT:
            return interpret(self.py_func, arguments)
        return self.load(arguments)(*arguments)

    def load(self, arguments: tuple[Any, ...]) -> Any:
        signature = _signature(arguments)
        dispatcher = self._by_signature.get(signature) or self._compile(signature)
        self._by_signature[signature] = self._by_classes[tuple(map(type, arguments))] = dispatcher
        return dispatcher

    def _compile(self, signature: tuple[Any, ...]) -> Any:
        if pipeline := _pipeline():
            try:
                return self._compile_with(pipeline, signature)
            except Exception as error:
                _report_failure(error)
        with suppress(Exception):
            return self._compile_with(_numba_cached, signature)
        with suppress(Exception):
            # This empties a damaged cache, for the next process to fill.
            self._by_compiler[_numba_cached].recompile()
        return self._compile_with(_numba_uncached, signature)

    def _compile_with(self, compiler: Compiler, signature: tuple[Any, ...]) -> Any:
        if compiler not in self._by_compiler:
            function = self.py_func
            copy = FunctionType(function.__code__, function.__globals__, None, None, function.__closure__)
            # Numba names the files in its cache after the function.
            checked = "_checked" if numba.config.BOUNDSCHECK else ""
            copy.__qualname__ = f"{function.__qualname__}_{_SOURCES.key}_{compiler.__name__.strip('_')}{checked}"
            self._by_compiler[compiler] = compiler(copy)
        dispatcher = self._by_compiler[compiler]
        dispatcher.compile(signature)
        if signature not in dispatcher.signatures:
            # Processes that write Numba's own cache at the same moment can mix up its files.
            raise LookupError("The cache holds the code of another signature.")
        return dispatcher


def _signature(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, arguments))


@cache
def _pipeline() -> Compiler | None:
    is_tested = ".".join(numba.__version__.split(".")[:2]) in _TESTED
    if not is_tested or os.environ.get("FIRMPRICE_PLAIN_NUMBA", "") not in ("", "0"):
        return None
    try:
        from firmprice.numerics.pipeline.passes import pipeline
    except Exception as error:
        _report_failure(error)
        return None
    return pipeline


def _report_failure(error: Exception) -> None:
    logging.getLogger("firmprice").warning(
        "Warning: firmprice's compiler failed on Numba %s (%s), so Numba's own takes over, which is slower. "
        "Set FIRMPRICE_PLAIN_NUMBA=1 to go straight to it.",
        numba.__version__,
        type(error).__name__,
    )
    logging.getLogger("firmprice").debug("The compiler's error:", exc_info=error)


def _numba_cached(function: Any) -> Any:
    return numba.njit(function, cache=True, **_OPTIONS)


def _numba_uncached(function: Any) -> Any:
    """For a cache that is damaged, full or nowhere to be had."""
    return numba.njit(function, **_OPTIONS)


@contextmanager
def _not_collecting() -> Iterator[None]:
    """Numba makes millions of objects and little garbage, so collecting would only add a sixth to the wait."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
                # This moves them to the oldest generation. The next collection would else visit them all.
                gc.freeze()
                gc.unfreeze()
            gc.enable()
