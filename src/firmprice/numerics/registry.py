"""The functions that kernels may call, and who waits to hear of a compilation. Both compilers read these."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from numba import types
from numba.extending import overload_method

Notice = Callable[[], AbstractContextManager[None]]

# Each helper, and whether it is always inlined.
HELPERS: dict[Callable[..., Any], bool] = {}
# The methods of named tuples, by name and then by class.
METHODS: dict[str, dict[type, Callable[..., Any]]] = {}
_WAITING: list[Callable[[], None]] = []


def declare_method(name: str, attribute: str, options: dict[str, Any]) -> None:
    """Compile `attribute` of a named tuple as its method `name`. Methods of one name share parameters."""

    def pick(self: Any, *arguments: Any) -> Any:
        announce()
        return METHODS[name].get(self.instance_class)

    vars(pick)["__signature__"] = inspect.signature(next(iter(METHODS[name].values())))
    overload_method(types.BaseNamedTuple, attribute, jit_options=options | {"forceinline": True})(pick)


def announce() -> None:
    """Say that something is being compiled. Threads that wait for the compiler hear it too."""
    for notify in tuple(_WAITING):
        notify()


@contextmanager
def announcing(compiling: Notice) -> Iterator[None]:
    """Enter `compiling()` once something is compiled, and stay in it to the end of the block."""
    notices, errors = [compiling], list[Exception]()

    def notify() -> None:
        try:
            if notices:
                stack.enter_context(notices.pop()())
        except Exception as error:
            # Raised here, the caller's error would pass for the compiler's.
            errors.append(error)

    with ExitStack() as stack:
        _WAITING.append(notify)
        try:
            yield
        finally:
            _WAITING.remove(notify)
    if errors:
        raise errors[0]
