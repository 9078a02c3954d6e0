"""A digest of all that kernels can call or read. Numba checks only an entry's own file for changes."""

import hashlib
import inspect
import re
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

_SIGNS_OF_KERNELS = (b"numerics.compiler", b"numerics.simd", b"import simd", b"from numba")
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
_ALIAS_OR_COMMENT = re.compile(r" as \w+|#.*")


class Sources:
    """The text of a package's modules. It is read at once, since files may be edited while their old code runs."""

    def __init__(self, folder: Path) -> None:
        self._model, self._texts = f"{folder.name}.model.", {}
        for path in folder.rglob("*.py"):
            module = ".".join(path.parts[len(folder.parts) - 1 :]).removesuffix(".py").removesuffix(".__init__")
            self._texts[module] = path.read_bytes()

    @cached_property
    def key(self) -> str:
        """Covers the files with kernels, and what they import."""
        modules = sorted(name for name, text in self._texts.items() if any(sign in text for sign in _SIGNS_OF_KERNELS))
        digest = hashlib.sha256()
        # The list grows as it is read.
        for module in modules:
            digest.update(self._texts[module])
            for source, names in _IMPORT.findall(self._texts[module].decode()):
                if source in self._texts and source not in modules:
                    for name in re.findall(r"\w+", _ALIAS_OR_COMMENT.sub("", names)):
                        constant, home = self._imported(source, name)
                        digest.update(constant.encode())
                        if home in self._texts and home not in modules:
                            modules.append(home)
        return digest.hexdigest()[:12]

    def _imported(self, source: str, name: str) -> tuple[str, str]:
        """What a kernel could read of an imported name: a constant, a module whose text counts, both or neither."""
        if (module := f"{source}.{name}") in self._texts:
            return "", module
        if f"{source}.".startswith(self._model):
            value = getattr(import_module(source), name)
            return _constant(value), value.__module__ if _has_code(value) else ""
        # Every caller of a kernel has imported the model. To import other layers would slow the start.
        is_ordinary_class = re.search(rf"^class {name}\b(?!\(NamedTuple)", self._texts[source].decode(), re.MULTILINE)
        return "", "" if is_ordinary_class else source


def _constant(value: Any) -> str:
    """Empty for what a kernel cannot read, such as a set or an ordinary class."""
    if isinstance(value, tuple):
        return f"({','.join(map(_constant, value))})"
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.tolist()))
    if isinstance(value, int | float | str | slice | np.generic | np.dtype):
        return repr(value)
    return repr(value._fields) if _is_named_tuple(value) else ""


def _has_code(value: Any) -> bool:
    """Whether it is a function, or a named tuple with methods."""
    if _is_named_tuple(value):
        return any(inspect.isfunction(member) for name, member in vars(value).items() if not name.startswith("_"))
    return inspect.isfunction(value)


def _is_named_tuple(value: Any) -> bool:
    return isinstance(value, type) and hasattr(value, "_fields")
