"""A stand-in base. It shares no integrator with the odometry that it is there to test."""

import math
import random

from diff_odom.core.model.pose import Pose
from diff_odom.core.settings.parameters import SimulatorSettings

_SUBSTEP = 0.002  # s
_STRENGTHS = (-1.0, 1.6)  # how much of sim.motor_error the left and the right motor have


class Simulation:
    def __init__(self, settings: SimulatorSettings) -> None:
        self.settings = settings
        self.pose = Pose()  # the truth
        self.twist = (0.0, 0.0)  # m/s and rad/s, a mean over the last advance
        self.targets = (0.0, 0.0)  # asked of the left and the right motor: rad/s, or a duty
        self._speeds = [0.0, 0.0]  # rad/s
        self._angles = [0.0, 0.0]  # rad
        self._random = random.Random(settings.sim.seed)

    def advance(self, seconds: float) -> None:
        substeps = max(1, math.ceil(seconds / _SUBSTEP))
        start, distance = self.pose.yaw, 0.0
        separation = self.settings.wheel_separation * (1 + self.settings.sim.separation_error)
        for _ in range(substeps):
            left, right = (self._roll(side, seconds / substeps) for side in (0, 1))
            self._runge_kutta((left + right) / 2, (right - left) / separation)
            distance += (left + right) / 2
        self.twist = distance / seconds, (self.pose.yaw - start) / seconds

    def encoders(self) -> tuple[list[float], list[float]]:
        """The left and right positions, in whole steps, and velocities, in the encoders' unit."""
        unit = self.settings.radians_per_unit
        steps = self.settings.ticks_per_revolution or self.settings.sim.encoder_steps
        step = math.tau / steps
        positions = [round(angle / step) * (step / unit) for angle in self._angles]
        return positions, [speed / unit for speed in self._speeds]

    def _roll(self, side: int, seconds: float) -> float:
        """Turn one wheel, and return how far that really takes it (m)."""
        sim, radius = self.settings.sim, self.settings.radius()
        most = sim.max_acceleration / radius * seconds
        change = self.targets[side] - self._speeds[side]
        if self.settings.output_unit == "duty":
            change = free_speed(self.targets[side], side, self.settings) - self._speeds[side]
            change *= -math.expm1(-seconds / sim.motor_time_constant)
        change = max(-most, min(change, most))
        angle = (self._speeds[side] + change / 2) * seconds
        self._speeds[side] += change
        self._angles[side] += angle
        travel = angle * radius * (1 + (sim.left_wheel_error, sim.right_wheel_error)[side])
        if sim.slip and travel:
            travel += self._random.gauss(0.0, math.sqrt(sim.slip * abs(travel)))
        return travel

    def _runge_kutta(self, forward: float, turn: float) -> None:
        x, y, yaw = self.pose
        for weight, heading in ((1, yaw), (4, yaw + turn / 2), (1, yaw + turn)):
            x += forward * weight / 6 * math.cos(heading)
            y += forward * weight / 6 * math.sin(heading)
        self.pose = Pose(x, y, yaw + turn)


def free_speed(duty: float, side: int, settings: SimulatorSettings) -> float:
    """The rad/s at which this motor settles. It is not quite as the parameters say."""
    error = _STRENGTHS[side] * settings.sim.motor_error
    start = settings.min_duty * (1 + error)
    per_speed = (settings.max_duty - settings.min_duty) / (settings.max_wheel_speed or math.inf)
    driven = min(abs(duty), settings.max_duty) * settings.sim.battery - start
    if driven <= 0 or not per_speed:
        return 0.0
    return math.copysign(driven / (per_speed * (1 + error / 2)), duty)
