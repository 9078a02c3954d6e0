"""Fixtures that run the command line in process, in a folder of its own."""

import json
import shutil
import signal
from typing import NamedTuple

import pytest

from firmprice.api.study import CAMERA_STUDY
from firmprice.cli import main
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
def camera_folder(tmp_path, monkeypatch):
    """The working folder, holding a copy of the camera study."""
    for name in ("study.toml", "tastes.csv", "products.csv"):
        shutil.copy(CAMERA_STUDY.with_name(name), tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(autouse=True, scope="session")
def _interruptible():
    """A shell starts background jobs with SIGINT ignored, which the tests of Ctrl-C would inherit."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
