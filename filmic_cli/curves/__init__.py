"""The curve families, in float64. The preset schema, the reference page and the tests follow this registry."""

from typing import Any

from filmic_cli.curves.base import Family
from filmic_cli.curves.drago import DRAGO
from filmic_cli.curves.reinhard import REINHARD
from filmic_cli.curves.rolloff import HYPERBOLIC, POLYNOMIAL
from filmic_cli.curves.spline import SPLINE
from filmic_cli.curves.three_point import THREE_POINT

FAMILIES: dict[str, Family[Any]] = {
    "hyperbolic": HYPERBOLIC,
    "polynomial": POLYNOMIAL,
    "spline": SPLINE,
    "three-point": THREE_POINT,
    "reinhard": REINHARD,
    "drago": DRAGO,
}
