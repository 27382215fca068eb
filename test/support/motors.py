"""The robot of docs/board.md under speed control, with motors unlike its parameters."""

import math
from collections import deque

from diff_odom.core.command.commander import Commander
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import WheelSpeedSettings

from support.odometry import WHEELS, ns, settings

BOARD = {
    "wheel_radius": 0.033,
    "wheel_separation": 0.16,
    "ticks_per_revolution": 1440,
    "output_type": "Int16",
    "output_unit": "duty",
    "min_duty": 55,
    "max_duty": 255,
    "max_wheel_speed": 10.0,
    "speed_control": True,
}


class DutyRobot:
    """It runs in steps of a millisecond. `latency` is in s, from a count to the node."""

    def __init__(self, rate=50, latency=0.02, time_constant=0.08, **values):
        self.problems = Problems()
        self.settings = settings(WheelSpeedSettings, **BOARD | values)
        self.commander = Commander(self.settings, self.problems, 100, 100)
        self.battery, self.encoders, self.reporting = 1.0, [1, 1], [0, 1]
        self.speeds, self.angles, self.duties = [0.0, 0.0], [0.0, 0.0], (0, 0)
        self._counted, self._queue, self._step = [0.0, 0.0], deque(), 0
        self._is_booting = False
        self._every, self._latency, self._time_constant = round(1000 / rate), latency, time_constant

    def run(self, command, seconds):
        """Rows of the time since the start of this run, the true speeds and the duties."""
        rows = []
        for step in range(round(seconds * 1000)):
            self._step += 1
            now = 100 + self._step / 1000
            self._turn_the_wheels()
            self._report(now)
            if not self._step % 20:
                self.commander.command(*command, now)
                self.duties = self.commander.output(now, now)
                rows.append((step / 1000, *self.speeds, *self.duties))
        return rows

    def restart_board(self, command, seconds, keeps_counts):
        """Its motors are off and it is silent for so long."""
        self.battery, self._is_booting = 0.0, True
        self.run(command, seconds)
        self.battery, self._is_booting = 1.0, False
        self._counted = self._counted if keeps_counts else [0.0, 0.0]

    def _turn_the_wheels(self):
        for side, (start, slope) in enumerate([(50, 19), (64, 22)]):
            duty = self.duties[side] * self.battery
            free = math.copysign(max(abs(duty) - start, 0) / slope, duty)
            self.speeds[side] += (free - self.speeds[side]) * 0.001 / self._time_constant
            self.angles[side] += self.speeds[side] * 0.001
            self._counted[side] += self.encoders[side] * self.speeds[side] * 0.001

    def _report(self, now):
        if not (self._step % self._every or self._is_booting):
            ticks = self.settings.ticks_per_revolution / math.tau
            self._queue.append((now + self._latency, [a * ticks // 1 for a in self._counted]))
        while self._queue and self._queue[0][0] <= now:
            _, counts = self._queue.popleft()
            for side in self.reporting:
                reading = JointReading(0, ns(now), (WHEELS[side],), [counts[side]])
                self.commander.speed_control.read(reading, now)
