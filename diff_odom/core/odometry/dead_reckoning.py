"""A pose and its covariance, carried forward step by step."""

import math

from diff_odom.core.encoders.values import Travel
from diff_odom.core.model.covariance import Covariance, propagate, step_noise
from diff_odom.core.model.integrators import INTEGRATORS, advance
from diff_odom.core.model.pose import Pose
from diff_odom.core.settings.parameters import OdometrySettings

_UNSEEN_SPEED = 0.25  # m/s that a wheel may gain or lose in a second without samples
_ANY_HEADING = math.pi**2 / 3  # rad^2; the variance of a heading that could be anything


class DeadReckoning:
    """Integrates at the axle's midpoint, and reports the base frame."""

    def __init__(self, settings: OdometrySettings) -> None:
        self.settings = settings
        self.rolled = (0.0, 0.0)  # m; the left and the right wheel's travel so far
        self.distance = 0.0  # m; the length of the axle's path so far
        self.interruptions = 0  # steps whose travel or path is not known
        self.place(Pose(*settings.initial_pose), Covariance())

    def place(self, pose: Pose, covariance: Covariance) -> None:
        """Put the base frame here."""
        self.axle = pose.then(Pose(-self.settings.base_frame_offset))
        self._covariance = covariance.shifted(self.axle.x - pose.x, self.axle.y - pose.y)

    def base(self, of_heading: Covariance | None = None) -> tuple[Pose, Covariance]:
        """`of_heading` is what the heading's filter adds, at the axle."""
        axle, covariance = self.axle, self._covariance
        if of_heading:
            covariance = covariance.plus(of_heading)
        if not self.settings.base_frame_offset:
            return axle, covariance
        pose = axle.then(Pose(self.settings.base_frame_offset))
        return pose, covariance.shifted(pose.x - axle.x, pose.y - axle.y)

    def move(self, left: float, right: float, turn: float, filtered: bool) -> None:
        """The wheels roll `left` and `right` (m). A `filtered` turn brings its own variance."""
        if not (left or right or turn):
            return
        settings, forward = self.settings, (left + right) / 2
        self.rolled = self.rolled[0] + left, self.rolled[1] + right
        self.distance += abs(forward)
        left, right = abs(left), abs(right)
        noise = step_noise(
            settings.wheel_noise * left, settings.wheel_noise * right, settings.separation
        )
        if filtered:
            noise = noise[0], 0.0, 0.0
        self._covariance = propagate(self._covariance, self.axle, forward, turn, noise)
        if settings.slip_noise:
            self._covariance = self._covariance.widened(settings.slip_noise * (left + right) / 2)
        self.axle = advance(self.axle, forward, turn, INTEGRATORS[settings.integrator])

    def widen(self, step: Travel, turn: float, by_imu: bool, linear: float, angular: float) -> None:
        """Allow for what a step after a gap or a restart does not show, at this twist before it."""
        self.interruptions += 1
        seconds = step.unseen
        change = _UNSEEN_SPEED * min(seconds, 1.0) * seconds
        distance = abs(linear) * seconds + change
        angle = 0.0 if by_imu else abs(angular) * seconds + change / self.settings.separation
        # The step was taken for an arc, though the turn may have come anywhere along it.
        stray = (abs(step.left) + abs(step.right)) / 2 * (0.05 + min(abs(turn), 1.0) / 4)
        self._covariance = self._covariance.widened(
            distance**2 + stray**2, min(angle**2, _ANY_HEADING)
        )
