"""From a message's numbers to the wheels' travel. Whatever reads the wheels does it with this."""

import dataclasses

from diff_odom.core.encoders.joints import JointReading, WheelJoints
from diff_odom.core.encoders.selection import SourceSelector, Travel
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import Encoders


class WheelReader:
    def __init__(self, settings: Encoders, problems: Problems) -> None:
        self._settings = settings
        self._rollover = 0.0
        field = "positions" if settings.position_feedback else "velocities"
        self.joints = WheelJoints(settings, field, problems)
        self._sources = SourceSelector(settings, problems)

    @property
    def period(self) -> float:
        """The usual time between samples in s, or 0 while it is unknown."""
        return self._sources.period

    def read(self, reading: JointReading) -> Travel | None:
        """The travel that this reading shows, or None if it completes no sample that counts."""
        sample = self.joints.sample(reading)
        return self._sources.travel(sample) if sample else None

    def configure(self, settings: Encoders) -> None:
        self._settings = settings
        wrap = settings.encoder_wrap or self._rollover
        self._sources.configure(dataclasses.replace(settings, encoder_wrap=wrap))

    def assume_rollover(self, span: float) -> None:
        """The counts are integers that roll over at this span, unless encoder_wrap is set."""
        self._rollover = span
        self.configure(self._settings)
