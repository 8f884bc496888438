"""The temperature that a light's colour comes closest to."""

from filmic_cli.color.spaces import Chromaticity


def temperature_of(white: Chromaticity) -> float:
    """In kelvin, by McCamy's (1992) formula, which is within 0.2 % from 2856 to 6504 K. It stops at 1750 and 16,000."""
    x, y = white
    slope = min(max((x - 0.3320) / max(y - 0.1858, 1e-6), -0.9), 1.0)
    return -449 * slope**3 + 3525 * slope**2 - 6823.3 * slope + 5520.33
