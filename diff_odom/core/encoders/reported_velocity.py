"""The velocities that the driver reports, and whether they are in the positions' unit."""

import math
import statistics

from diff_odom.core.encoders.joints import JointReading, WheelJoints
from diff_odom.core.encoders.values import Travel
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_STRETCH = 0.1  # s at least, and
_ANGLE = 0.3  # rad at least, over which positions and velocities are compared
_STRETCHES = 5  # whose median counts, so that no jump or lag can raise a false alarm


class ReportedVelocity:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self._settings = settings
        self._problems = problems
        # The estimator itself reports on the field that it integrates.
        theirs = problems if settings.position_feedback else Problems()
        self._velocities = WheelJoints(settings, "velocities", theirs)
        self._positions = WheelJoints(settings, "positions", Problems())
        self._start: list[float] = []  # the positions at which the stretch began
        self._integrals: list[float] = []  # of the velocities since
        self._seconds = 0.0
        self._ratios: list[float] = []
        self.speeds: list[float] | None = None  # of each joint in the last sample that counted

    def observe(self, reading: JointReading, travel: Travel | None) -> None:
        """Take in a reading, with the travel that it showed."""
        velocities, positions = self._velocities.sample(reading), self._positions.sample(reading)
        if travel is None:
            return
        self.speeds = velocities.values if velocities else None
        if not (velocities and positions):
            self._start = []
        elif self._start and travel.seconds is not None and not travel.gap:
            self._compare(positions.values, velocities.values, travel.seconds)
        else:
            self._begin(positions.values)

    def _begin(self, positions: list[float]) -> None:
        self._start, self._integrals, self._seconds = positions, [0.0] * len(positions), 0.0

    def _compare(self, positions: list[float], velocities: list[float], seconds: float) -> None:
        self._seconds += seconds
        self._integrals = [total + v * seconds for total, v in zip(self._integrals, velocities)]
        wrap = self._settings.encoder_wrap or math.inf
        changes = [math.remainder(new - old, wrap) for new, old in zip(positions, self._start)]
        change, integral = max(zip(changes, self._integrals), key=lambda pair: abs(pair[0]))
        if (
            abs(change) * self._settings.radians_per_unit < _ANGLE
            or self._seconds < _STRETCH * 0.99
        ):
            return
        self._begin(positions)
        self._ratios.append(integral / change)
        if len(self._ratios) == _STRETCHES:
            ratio, self._ratios = statistics.median(self._ratios), []
            if not 0.5 < ratio < 2:
                self._report(ratio)

    def _report(self, ratio: float) -> None:
        radius = self._settings.wheel_radius
        units = {"rad/s": 1.0, "m/s": radius, "mm/s": 1000 * radius, "rpm": 60 / math.tau}
        per_radian = ratio / self._settings.radians_per_unit
        likely = [unit for unit, factor in units.items() if 0.7 < per_radian / factor < 1.4]
        self._problems.report(
            "velocity_unit",
            f"The reported velocities are {ratio:.3g} times the rate at which the positions change"
            f"{', so they are probably in ' + likely[0] if likely else ''}. Set "
            "position_feedback: true and twist_source: position, or mend the driver.",
        )
