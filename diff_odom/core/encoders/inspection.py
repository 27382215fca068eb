"""A look, once a second, for the problems that no single sample shows."""

from diff_odom.core.encoders import advice
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.encoders.values import Travel
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_INTERVAL = 1_000_000_000  # ns
_CLOCK_OFFSET = 2.0  # s between a stamp and its arrival that no link explains
_TURNING = 0.05  # in any usual unit; a reported velocity that is more than noise


class Inspection:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self.settings = settings
        self._problems = problems
        self._looked = 0  # ns
        self._started = self._moved = False
        self._seen: dict[str, bool] = {}  # at the last look

    def look(self, reading: JointReading, travel: Travel, speed: float) -> None:
        """`speed` is the robot's, in m/s."""
        if not self._moved:
            self._moved = bool(travel.left or travel.right)
        if abs(travel.time - self._looked) < _INTERVAL:
            return
        if not self._started:  # the first sample may be a stray one
            self._started = True
            return
        self._looked = travel.time
        self._check_clock((travel.time - reading.arrival) / 1e9)
        too_fast = 0 < self.settings.max_plausible_speed < abs(speed) * 0.99
        self._report_if_lasting("too_fast", too_fast, advice.too_fast(self.settings))
        only_velocities = not self._moved and self._reports_turning(reading)
        self._report_if_lasting("only_velocities", only_velocities, advice.only_velocities())

    def _check_clock(self, offset: float) -> None:
        if abs(offset) > _CLOCK_OFFSET and self.settings.stamp_source == "header":
            self._problems.report(
                "clock_offset", advice.clock_offset(offset), stamp_source="arrival"
            )

    def _reports_turning(self, reading: JointReading) -> bool:
        joints = {name.rpartition("/")[2] for name in self.settings.wheel_names}
        for name, velocity in zip(reading.names, reading.velocities):
            if name.rpartition("/")[2] in joints and abs(velocity) > _TURNING:
                return True
        return False

    def _report_if_lasting(self, kind: str, seen: bool, message: str) -> None:
        if seen and self._seen.get(kind):
            self._problems.report(kind, message)
        self._seen[kind] = seen
