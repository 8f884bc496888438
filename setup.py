"""What pyproject.toml cannot say: the optional C extension, and where the built-in presets go."""

import sys
from glob import glob

from setuptools import Extension, find_packages, setup

# Without the two -fno flags GCC keeps branches and square roots scalar. NaN and infinity still behave.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-fno-math-errno", "-fno-trapping-math"]

setup(
    packages=[*find_packages(include=["filmic_cli*"]), "filmic_cli.presets"],
    package_dir={"filmic_cli.presets": "presets"},
    package_data={"": ["py.typed", "*.pyi", "*.toml", "*.html"]},
    ext_modules=[
        Extension(
            "filmic_cli.native._native",
            sources=sorted(glob("filmic_cli/native/*.c")),
            depends=glob("filmic_cli/native/*.h"),
            extra_compile_args=FLAGS,
            py_limited_api=True,
            optional=True,  # with no compiler the install succeeds and NumPy does the work
        )
    ],
)
