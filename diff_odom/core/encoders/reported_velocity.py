"""The velocities that the driver reports, and whether they are in the positions' unit."""

import dataclasses
import math
import statistics

from diff_odom.core.encoders.joints import JointReading, WheelJoints
from diff_odom.core.encoders.reader import WheelReader
from diff_odom.core.encoders.values import Travel
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_MIN_DURATION = 0.099  # s, and
_MIN_TRAVEL = 0.02  # m, over which positions and velocities are compared
_COMPARISONS = 5  # whose median counts, so that no jump or lag can raise a false alarm


class ReportedVelocity:
    """`wheels` is the reader that the pose comes from."""

    def __init__(self, settings: OdometrySettings, wheels: WheelReader, problems: Problems) -> None:
        self._settings = settings
        self._wheels = wheels
        self._problems = problems
        # The estimator itself reports on the field that it integrates.
        theirs = problems if settings.position_feedback else Problems()
        self._velocities = WheelJoints(settings, "velocities", theirs)
        self._positions = None
        if not settings.position_feedback:
            self._positions = WheelReader(_by_position(settings), Problems())
        self._seconds = self._by_positions = self._by_velocities = 0.0  # s and m, being compared
        self._ratios: list[float] = []
        self.speeds: tuple[float, float] | None = None  # m/s, in the last sample that counted

    def configure(self, settings: OdometrySettings) -> None:
        if self._positions:
            self._positions.configure(_by_position(settings))

    def observe(self, reading: JointReading, travel: Travel | None) -> None:
        """Take in a reading, with the travel that it showed."""
        velocities = self._velocities.sample(reading)
        by_positions = self._positions.read(reading) if self._positions else travel
        if travel is None:
            return
        self.speeds = self._wheels.speeds(velocities.values) if velocities else None
        if self.speeds and by_positions and by_positions.seconds and not by_positions.gap:
            self._compare(by_positions, by_positions.seconds, self.speeds)

    def _compare(self, travel: Travel, seconds: float, speeds: tuple[float, float]) -> None:
        """By the wheel that is reported as the faster, in the direction that it is reported."""
        speed, step = max(zip(speeds, (travel.left, travel.right)), key=lambda pair: abs(pair[0]))
        self._seconds += seconds
        self._by_velocities += abs(speed) * seconds
        self._by_positions += -step if speed < 0 else step
        if abs(self._by_positions) < _MIN_TRAVEL or self._seconds < _MIN_DURATION:
            return
        ratio = self._by_velocities / self._by_positions
        self._ratios.append(abs(ratio) if self._settings.single_channel_encoders else ratio)
        self._seconds = self._by_positions = self._by_velocities = 0.0
        if len(self._ratios) == _COMPARISONS:
            ratio = statistics.median(self._ratios)
            self._ratios = []
            if not 0.5 < ratio < 2:
                self._report(ratio)

    def _report(self, ratio: float) -> None:
        units = {"m/s": 1.0, "mm/s": 1000.0}  # for each m/s
        if radius := self._settings.wheel_radius:
            units |= {"rad/s": 1 / radius, "rpm": 60 / math.tau / radius}
        per_metre = ratio / abs(self._settings.metres_per_unit[0])
        likely = [unit for unit, factor in units.items() if 0.7 < per_metre / factor < 1.4]
        self._problems.report(
            "velocity_unit",
            f"The reported velocities are {ratio:.3g} times the rate at which the positions change"
            f"{', so they are probably in ' + likely[0] if likely else ''}. Set "
            "position_feedback: true and twist_source: position, or mend the driver.",
        )


def _by_position(settings: OdometrySettings) -> OdometrySettings:
    return dataclasses.replace(settings, position_feedback=True)
