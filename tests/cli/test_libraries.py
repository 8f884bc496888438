import subprocess
import sys

from tests.support import ROOT


def test_numpy_works_without_its_help_texts_and_gets_them_if_it_asks():
    program = """
from filmic_cli.cli import libraries
libraries.prepare()
import numpy
assert numpy.ma.masked_less(numpy.arange(4), 2).sum() == 5 and not numpy.ndarray.sum.__doc__
from numpy._core._add_newdocs import add_newdoc
assert numpy.ndarray.sum.__doc__
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)
