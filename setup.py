"""What pyproject.toml cannot say: the optional C extension, and where the built-in presets go."""

import os
import sys
import sysconfig
import tomllib
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup

SETTINGS = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["tool"]["filmic"]
# A wheel serves the Python that built it and every later one. Free-threaded Python has no such stable interface.
STABLE = not sysconfig.get_config_var("Py_GIL_DISABLED")

setup(
    packages=[*find_packages(include=["filmic_cli*"]), "filmic_cli.presets"],
    package_dir={"filmic_cli.presets": "presets"},
    package_data={"": ["py.typed", "*.pyi", "*.toml", "*.html"]},
    exclude_package_data={"": ["*.c", "*.h"]},
    ext_modules=[
        Extension(
            "filmic_cli.native._native",
            sources=sorted(glob("filmic_cli/native/*.c")),
            depends=glob("filmic_cli/native/*.h"),
            extra_compile_args=SETTINGS["msvc-flags" if sys.platform == "win32" else "gcc-flags"],
            py_limited_api=STABLE,
            # With no compiler an install succeeds and NumPy does the work, but a wheel for others must have it.
            optional=os.environ.get("CIBUILDWHEEL") != "1",
        )
    ],
    options={"bdist_wheel": {"py_limited_api": f"cp3{sys.version_info.minor}"}} if STABLE else {},
)
