"""An earlier commit's source, and processes that run it."""

import io
import multiprocessing
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

RELEASE = "364032d"
ROOT = Path(__file__).parents[1]


def source_of(commit, folder=None):
    """By default the folder is the same each time, which keeps the commit's compiled kernels."""
    folder = folder or Path(tempfile.gettempdir(), f"firmprice-{commit}")
    archive = subprocess.run(["git", "archive", commit, "src"], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder / "src"


def process_using(source=ROOT / "src"):
    """A new process takes its import path from this one."""
    sys.path.insert(0, str(source))
    process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    process.submit(int).result()
    sys.path.pop(0)
    return process
