"""The C extension, if it was built. `FILMIC_KERNEL=numpy` sets it aside."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from filmic_cli.base.arrays import Array


@cache
def _built() -> ModuleType | None:
    try:
        return import_module("filmic_cli.native._native")
    except ImportError:
        return None


def native() -> ModuleType | None:
    """The extension, or None when NumPy must do its work."""
    return None if os.environ.get("FILMIC_KERNEL") == "numpy" else _built()


def kernel_name() -> str:
    extension = native()
    return f"C kernel, {extension.instructions()}" if extension else "NumPy kernel"


def with_contiguous_rows(window: "Array") -> "Array":
    """As the extension takes its arrays. A copy is made only if need be."""
    return window if window[0].flags.c_contiguous else window.copy()
