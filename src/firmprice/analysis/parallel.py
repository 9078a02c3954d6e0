"""Run independent solves on local threads, on any `concurrent.futures` executor, or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pickle import PicklingError
from typing import Any, TypeVar

from firmprice.errors import FirmpriceError
from firmprice.solvers.planner import available_cores
from firmprice.solvers.run import Progress

Result = TypeVar("Result")
_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_CHECKS = 0.2
_this_thread = threading.local()


def stop_on_request(_: Progress | None = None) -> None:
    """A solve's `progress` callback. Ctrl-C reaches only the main thread, so this passes it on to local workers."""
    if (stop := getattr(_this_thread, "stop", None)) and stop.is_set():
        raise KeyboardInterrupt


class LocalThreads(ThreadPoolExecutor):
    """The kernels release the GIL, and threads need neither a `__main__` guard nor copies of the market."""

    def __init__(self, count: int) -> None:
        self.stop = threading.Event()
        super().__init__(count, initializer=setattr, initargs=(_this_thread, "stop", self.stop))


@contextmanager
def opened(executor: Any, cores: int | None = None) -> Iterator[Executor]:
    """An executor from None, an executor, a Dask client or a scheduler's address. Only what starts here is closed."""
    if executor is None:
        with LocalThreads(cores or available_cores()) as threads:
            try:
                yield threads
            finally:
                threads.stop.set()
    elif isinstance(executor, str):
        with _connect(executor) as client:
            yield client.get_executor(pure=False)
    elif hasattr(executor, "get_executor"):
        yield executor.get_executor(pure=False)
    elif hasattr(executor, "submit"):
        yield executor
    else:
        raise FirmpriceError(
            f"executor must be a concurrent.futures executor, a Dask client or a scheduler's address, not {executor!r}."
        )


def finishing(futures: Sequence[Future[Result]]) -> Iterator[Future[Result]]:
    """Each future as it ends. The wait is short so that Ctrl-C gets through on every platform."""
    pending = set(futures)
    while pending:
        wait(pending, _SECONDS_BETWEEN_CHECKS, return_when="FIRST_COMPLETED")
        done = {future for future in pending if future.done()}
        pending -= done
        yield from done


def outcome(future: Future[Result]) -> Result:
    """The future's result. Failures of the workers, rather than of the work, become errors with a remedy."""
    try:
        return future.result()
    except Exception as error:
        if isinstance(error, PicklingError) or (not isinstance(error, FirmpriceError) and "pickle" in str(error)):
            raise FirmpriceError(
                f"The problem cannot be sent to another process ({error}). Define its functions at the top of a "
                "module, or leave out the executor."
            ) from error
        if isinstance(error, BrokenExecutor | CancelledError | OSError) or type(error).__name__ == "KilledWorker":
            raise FirmpriceError(
                f"The workers stopped before they had finished ({type(error).__name__}). Check them and run again."
            ) from error
        raise


def run_all(executor: Executor, tasks: Sequence[Callable[[], Result]], on_done: Callable[[], None]) -> list[Result]:
    """The tasks' results in order. The first failure cancels the tasks that have not started."""
    futures = [executor.submit(task) for task in tasks]
    try:
        for future in finishing(futures):
            outcome(future)
            on_done()
    finally:
        for future in futures:
            future.cancel()
    return [future.result() for future in futures]


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise FirmpriceError("A Dask scheduler needs firmprice's dask extra. Run: pip install distributed") from None
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise FirmpriceError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Check that it is running, and give its "
            "address as tcp://HOST:PORT."
        ) from None
