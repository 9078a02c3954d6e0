"""Fixtures that run the command line in process, in a folder of its own."""

import json
import os
import shutil
import signal
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest

from firmprice.api.study import CAMERA_STUDY
from firmprice.cli import main, terminal
from firmprice.numerics import compiler
from tests.warm_up import warm_up


def pytest_sessionstart(session):
    if getattr(session.config.option, "numprocesses", None):
        warm_up()


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    """`cli("solve", path)` gives the exit status and both outputs."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def interviewed(cli, monkeypatch):
    """Run init as on a terminal. `answers` maps words of a question to what is typed; the others get Enter.

    Gives the study and the questions.
    """

    def run(answers, *arguments):
        asked = []

        def ask(question, _, likely):
            asked.append(question)
            assert "will not do" not in question, asked
            return next((typed for words, typed in answers.items() if words in question), likely)

        with monkeypatch.context() as patch:
            patch.setattr(terminal, "can_ask", lambda: True)
            patch.setattr(terminal, "ask", ask)
            outcome = cli("init", *arguments)
        assert outcome.status == 0, outcome.err
        study = arguments[arguments.index("--out") + 1] if "--out" in arguments else "study.toml"
        return tomllib.loads(Path(study).read_text(encoding="utf-8")), asked

    return run


@pytest.fixture
def camera_folder(tmp_path, monkeypatch):
    """The working folder, holding a copy of the camera study."""
    for name in ("study.toml", "tastes.csv", "products.csv"):
        shutil.copy(CAMERA_STUDY.with_name(name), tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. Tests skip without one, unless FIRMPRICE_REQUIRE_BROWSER=1."""
    unavailable = pytest.fail if os.environ.get("FIRMPRICE_REQUIRE_BROWSER") == "1" else pytest.skip
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        unavailable("Playwright is not installed.")
    on_path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        try:
            # With none on PATH, Playwright looks for the one that `playwright install chromium` fetches.
            chromium = playwright.chromium.launch(executable_path=on_path)
        except Error as error:
            unavailable(f"Chromium does not start: {error.message.splitlines()[0]}")
        yield chromium
        chromium.close()


@pytest.fixture(autouse=True)
def _no_other_compiler(monkeypatch):
    """A fault in the pipeline fails its test. Numba's own compiler would hide it."""

    def fail(error):
        raise error

    monkeypatch.setattr(compiler, "_report_failure", fail)


@pytest.fixture(autouse=True, scope="session")
def _interruptible():
    """A shell starts background jobs with SIGINT ignored, which the tests of Ctrl-C would inherit."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
