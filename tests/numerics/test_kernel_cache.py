"""A damaged or unwritable cache costs a compilation, and never gives other code."""

import filelock
import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from firmprice.numerics import compiler
from firmprice.numerics.compiler import entry

pytestmark = pytest.mark.skipif(compiler._pipeline() is None, reason="Numba's own compiler is in use")


def hits_of(kernel):
    return len(kernel.load((3,)).stats.cache_hits)


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the same kernel as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def kernel():
        def halve(value):
            return value / 2

        return entry(halve)

    first = kernel()
    assert (first(3), first(3j)) == (1.5, 1.5j)
    return kernel


def test_a_sound_cache_is_used(fresh):
    kernel = fresh()
    assert (kernel(3), hits_of(kernel)) == (1.5, 1)


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-99], lambda data: data[:-900] + bytes(900)])
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_written_again(fresh, tmp_path, files, damage):
    for path in tmp_path.rglob(files):
        path.write_bytes(damage(path.read_bytes()))
    for hits in (0, 1):
        kernel = fresh()
        assert (kernel(3), hits_of(kernel)) == (1.5, hits)


def test_code_under_another_signatures_name_is_not_run(fresh, tmp_path):
    first, second = tmp_path.rglob("*.nbc")
    codes = first.read_bytes(), second.read_bytes()
    first.write_bytes(codes[1])
    second.write_bytes(codes[0])
    kernel = fresh()
    assert (kernel(3), kernel(3j), hits_of(kernel)) == (1.5, 1.5j, 0)


def test_a_full_disk_does_not_stop_the_kernel(fresh, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert fresh()(3.0) == 1.5


def test_a_file_system_without_locks_only_costs_the_cache(fresh, monkeypatch):
    def unsupported(*_):
        raise NotImplementedError("FileSystem does not appear to support flock")

    monkeypatch.setattr(filelock.FileLock, "_acquire", unsupported)
    kernel = fresh()
    assert (kernel(3), kernel(3.0), hits_of(kernel)) == (1.5, 1.5, 0)
