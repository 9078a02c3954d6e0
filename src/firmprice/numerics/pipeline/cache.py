"""Numba's cache on disk, made safe: whatever happens to its files costs a compilation and nothing else."""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

_SECONDS_FOR_LOCK = 5


class _CheckedFiles(IndexDataCacheFile):
    """Code is stored with its signature and checksum, because the index is written first and could name other code."""

    def save(self, key: Any, data: Any) -> None:
        code = dumps(data)
        with self._lock():
            super().save(key, (key, hashlib.sha256(code).digest(), code))

    def load(self, key: Any) -> Any:
        with self._lock():
            stored = super().load(key)
        if stored is None or stored[:2] != (key, hashlib.sha256(stored[2]).digest()):
            return None
        return pickle.loads(stored[2])

    def _load_index(self) -> dict[Any, str]:
        # Unpickling a damaged file can raise anything.
        with suppress(Exception):
            return dict(super()._load_index())
        return {}

    def _lock(self) -> FileLock:
        return FileLock(Path(self._cache_path, "firmprice.lock"), timeout=_SECONDS_FOR_LOCK)


class KernelCache(FunctionCache):
    """Raises RuntimeError if there is no folder to write to."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Besides a full disk, a file system without locks ends here.
        with suppress(Exception):
            super().save_overload(signature, compiled)
