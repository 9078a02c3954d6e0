"""What commands say on the way to a result: messages, questions and progress."""

import math
import shutil
import sys
import threading
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Self, TextIO

import typer

from firmprice.output import printable
from firmprice.render.console import complain as complain
from firmprice.render.console import print_list as print_list
from firmprice.render.console import print_table as print_table
from firmprice.render.console import say as say
from firmprice.render.console import to_stderr
from firmprice.render.console import warn as warn

if TYPE_CHECKING:
    from firmprice.solvers.run import Progress

INTERNAL_ERROR, BAD_INPUT = 1, 2
_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LOG_LINES = 5.0
_SECONDS_BETWEEN_TICKS = 0.25


def can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


def ask(question: str, answers: Mapping[str, str], likely: str) -> str:
    """What is typed, after the `answers` are shown with their meanings. Enter gives the likely one, if there is any."""
    say()
    say(question)
    print_list(f"{answer}: {meaning}" if meaning else answer for answer, meaning in answers.items())
    return str(typer.prompt("Answer", printable(likely) or None))


class ProgressLine:
    """Shows a running solve on standard error: one line that updates on a terminal, and a few lines in a log."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._stream: TextIO = sys.stderr
        self._shown = 0
        self._has_announced = False
        self._next = time.monotonic() + _QUIET_SECONDS

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._erase()

    def __call__(self, progress: "Progress") -> None:
        if progress.stage == "compiling":
            if not self._has_announced:
                self._erase()
                to_stderr("Compiling the solver for this kind of problem. This happens once, on the first run.")
            self._has_announced = True
        elif time.monotonic() >= self._next:
            figures = [("best", progress.value, ".6g"), ("bound", progress.upper_bound, ".6g")]
            figures.append(("gap", progress.gap, ".2%"))
            known = [f"{name} {value:{form}}" for name, value, form in figures if math.isfinite(value)]
            self.show(f"{self._label}: {', '.join([*known, f'{progress.seconds:.0f} s'])}")

    def show(self, text: str) -> None:
        if self._stream.isatty():
            text = f"{printable(text)} (Ctrl-C stops)"[: shutil.get_terminal_size().columns - 1]
            self._stream.write("\r" + text.ljust(self._shown))
            self._shown = len(text)
        else:
            self._stream.write(printable(text) + "\n")
            self._next = time.monotonic() + _SECONDS_BETWEEN_LOG_LINES
        self._stream.flush()

    def _erase(self) -> None:
        if self._shown:
            self._stream.write("\r" + " " * self._shown + "\r")
            self._stream.flush()
            self._shown = 0


class CountLine(ProgressLine):
    """Shows how many solves are done. It keeps time on its own, since one solve can take a minute."""

    def __init__(self, label: str) -> None:
        super().__init__(label)
        self._count = ""
        self._has_ended = threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._has_ended.set()
        self._clock.join()
        super().__exit__()

    def count(self, done: int, total: int) -> None:
        self._count = f"{done:,} of {total:,} done, "

    def _tick(self) -> None:
        began = time.monotonic()
        while not self._has_ended.wait(_SECONDS_BETWEEN_TICKS):
            if time.monotonic() >= self._next:
                self.show(f"{self._label}: {self._count}{time.monotonic() - began:.0f} s")
