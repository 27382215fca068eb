"""The twist is the pose's motion, less what the smoothing still holds. So its sum is the pose's."""

from diff_odom.core.odometry.smoothing import MovingMean, WheelSmoothing
from diff_odom.core.settings.parameters import OdometrySettings

_MEMORY = 0.2  # s over which the period is averaged
_HANDOVER = 0.5  # s in which the yaw rate passes between the wheels' smoothing and the gyro's
_ROUNDING = 1e-7  # m or rad


class TwistMeter:
    def __init__(self, settings: OdometrySettings) -> None:
        self.settings = settings
        self.left, self.right = WheelSmoothing(), WheelSmoothing()
        self.linear = self.angular = 0.0  # m/s and rad/s, at the axle
        self.period = 0.0  # s between samples, or between bursts of them
        self.time = 0.0  # s in all
        self._burst = (0.0, 0.0, 0.0, 0.0)  # s, left, right and turn that wait for the next sample
        self._unreported = (0.0, 0.0)  # m and rad, because the twist stood during a burst
        self._gyro = MovingMean()
        self._gyro_share = 0.0
        self._owed_turn = 0.0  # rad
        self._sums = (0.0, 0.0, 0.0)  # s, m and rad since `mean` was called

    def add(self, seconds: float, left: float, right: float, turn: float, by_imu: bool) -> None:
        """The pose has made this step: the wheels' travel in m, and its turn in rad."""
        held, burst_left, burst_right, burst_turn = self._burst
        step = held + seconds, burst_left + left, burst_right + right, burst_turn + turn
        if step[0] > self.period / 3:
            self._burst = (0.0, 0.0, 0.0, 0.0)
            self._measure(*step, by_imu, held)
        else:  # samples that come together are one measurement
            self._burst = step
        if self.settings.publish_rate:
            time, forward, angle = self._sums
            self._sums = (
                time + seconds,
                forward + self.linear * seconds,
                angle + self.angular * seconds,
            )

    def latest(self) -> tuple[float, float]:
        """Until the second measurement, it is all the travel over all the time."""
        seconds, left, right, turn = self._burst
        if not seconds or self.time > self.period:
            return self.linear, self.angular
        forward = self.linear * self.time + (self.left.owed + self.right.owed + left + right) / 2
        turn += self.angular * self.time + self._owed_turn
        return forward / (self.time + seconds), turn / (self.time + seconds)

    def mean(self) -> tuple[float, float]:
        """Since the last call, for an output that leaves samples out."""
        (seconds, forward, angle), self._sums = self._sums, (0.0, 0.0, 0.0)
        return (forward / seconds, angle / seconds) if seconds else self.latest()

    def _measure(
        self, seconds: float, left: float, right: float, turn: float, by_imu: bool, held: float
    ) -> None:
        self.time += seconds
        # Weighted by time, so that the pauses between bursts count, and the bursts do not.
        weight = min(seconds / _MEMORY, 0.5) if self.period else 1.0
        self.period += (
            min(seconds, self.period + 0.5 if self.period else seconds) - self.period
        ) * weight
        window = self.settings.velocity_window
        self.left.add(left, seconds, self.period, window)
        self.right.add(right, seconds, self.period, window)
        owed = self._turn_under_way(turn, seconds, by_imu)
        linear = (self.left.speed + self.right.speed) / 2 + self._unreported[0] / seconds
        angular = (turn + self._owed_turn - owed + self._unreported[1]) / seconds
        self._unreported = (0.0, 0.0)
        if abs(linear - self.linear) * held + abs(angular - self.angular) * held > _ROUNDING:
            self._unreported = (linear - self.linear) * held, (angular - self.angular) * held
        self.linear, self.angular, self._owed_turn = linear, angular, owed

    def _turn_under_way(self, turn: float, seconds: float, by_imu: bool) -> float:
        by_wheels = self.settings.turn(self.left.owed, self.right.owed)
        if self.settings.heading_source == "wheels":
            return by_wheels
        change = seconds / _HANDOVER if by_imu else -seconds / _HANDOVER
        self._gyro_share = share = max(0.0, min(self._gyro_share + change, 1.0))
        wanted = max(self.settings.velocity_window - self.period, 0.0)
        self._gyro.window = min(wanted, self._gyro.window + seconds)
        return share * self._gyro.lead(turn, seconds) + (1 - share) * by_wheels
