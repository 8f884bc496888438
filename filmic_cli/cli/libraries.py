"""Settings for NumPy that suit a command, and must be made before it loads. The Python API makes none of them."""

import os
import sys
from importlib import import_module
from types import ModuleType

_DOCSTRINGS = ("numpy._core._add_newdocs", "numpy._core._add_newdocs_scalars")


def prepare() -> None:
    # filmic runs its own threads; a pool of BLAS threads would only slow the start and compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # These only give NumPy's C functions their help texts, which `python -OO` leaves out too. They take 3 % of a run.
    for name in _DOCSTRINGS:
        sys.modules.setdefault(name, _Postponed(name))


class _Postponed(ModuleType):
    """Loads the real module if anything is ever wanted from it."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)
