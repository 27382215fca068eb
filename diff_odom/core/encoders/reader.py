"""From a message's numbers to the wheels' travel. Whatever reads the wheels does it with this.

`joints` makes a Sample of a reading, with `totals` for what is no counter. `selection` finds the
source that it continues, and `sides` turns the active source's step into Travel.
"""

import dataclasses
import math

from diff_odom.core.encoders.joints import JointReading, WheelJoints
from diff_odom.core.encoders.selection import SourceSelector
from diff_odom.core.encoders.totals import Totals
from diff_odom.core.encoders.values import Travel
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import Encoders


class WheelReader:
    def __init__(self, settings: Encoders, problems: Problems) -> None:
        self._settings = settings
        self._rollover = 0.0
        field = "positions" if settings.position_feedback else "velocities"
        as_they_are = settings.position_feedback and (
            settings.reports_totals or settings.odom_input
        )
        self._totals = [] if as_they_are else [Totals(settings) for _ in settings.wheel_names]
        self.joints = WheelJoints(settings, field, problems, self._totals)
        self._sources = SourceSelector(settings, problems)

    @property
    def period(self) -> float:
        """The usual time between samples in s, or 0 while it is unknown."""
        return self._sources.period

    def read(self, reading: JointReading) -> Travel | None:
        """The travel that this reading shows, or None if it completes no sample that counts."""
        sample = self.joints.sample(reading)
        return self._sources.travel(sample) if sample else None

    def speeds(self, velocities: list[float]) -> tuple[float, float]:
        """Each side's in m/s, for the velocities that the joints report."""
        if self._settings.single_channel_encoders:
            velocities = [abs(each) * t.direction for each, t in zip(velocities, self._totals)]
        return self._sources.sides.speeds(velocities)

    def command(self, linear: float, angular: float) -> None:
        """Take in a command, which gives single-channel counts their direction."""
        speeds = self._settings.per_joint(*self._settings.drive.wheel_motion(linear, angular))
        for totals, speed in zip(self._totals, speeds):
            if abs(speed) > 1e-9:
                totals.direction = math.copysign(1.0, speed)

    def configure(self, settings: Encoders) -> None:
        self._settings = settings
        wrap = settings.encoder_wrap or self._rollover
        for totals in self._totals:
            totals.wrap = wrap
        self._sources.configure(dataclasses.replace(settings, encoder_wrap=wrap))

    def assume_rollover(self, span: float) -> None:
        """The counts are integers that roll over at this span, unless encoder_wrap is set."""
        self._rollover = span
        self.configure(self._settings)
