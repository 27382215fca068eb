"""A calibration as the new values of the parameters."""

import math

from diff_odom.core.settings.controller import MULTIPLIERS
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration.unknowns import Geometry

LEFT, RIGHT, SEPARATION = MULTIPLIERS
SPIN = "spin_separation_multiplier"
GYRO = "gyro_multiplier"


def corrected(settings: OdometrySettings, geometry: Geometry) -> dict[str, float]:
    """The multipliers."""
    values = {}
    for name, factor in zip((*MULTIPLIERS, SPIN), (*geometry.factors(), math.exp(geometry.spin))):
        given = getattr(settings, name)
        values[name] = given if factor == 1 else round(given * factor, 8)
    return values
