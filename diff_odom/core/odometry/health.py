"""The odometry's state in one line, for /diagnostics. Times are s on a steady clock."""

from enum import IntEnum

from diff_odom.core.odometry.estimator import Estimator

_FIRST_SAMPLE_TIMEOUT = 1.9  # s, with discovery
_STALE_TIMEOUT = 0.9  # s without a sample, or three periods
_WARNING_DURATION = 3.0  # s for which a problem colours the state


class Level(IntEnum):
    OK = 0
    WARN = 1
    ERROR = 2


class Health:
    def __init__(self, estimator: Estimator, topic: str, now: float) -> None:
        self._estimator = estimator
        self._topic = topic
        self._samples = 0
        self._heard = now
        self._problems: dict[str, tuple[float, str]] = {}

    def note(self, kind: str, message: str, now: float) -> None:
        self._problems[kind] = now, message

    def check(self, now: float) -> tuple[Level, str]:
        """Call it about once a second."""
        if self._estimator.samples != self._samples:
            self._samples = self._estimator.samples
            self._heard = now
        recent = [text for time, text in self._problems.values() if now - time < _WARNING_DURATION]
        silence = now - self._heard
        period = self._estimator.wheels.period
        first_timeout = _FIRST_SAMPLE_TIMEOUT + self._estimator.settings.start_delay
        if silence > (max(_STALE_TIMEOUT, 3 * period) if period else first_timeout):
            return Level.ERROR, " ".join([self._explain(silence, bool(recent)), *recent])
        if recent:
            return Level.WARN, " ".join(recent)
        return Level.OK, "OK" if self._samples else f"Waiting for {self._topic}."

    def _explain(self, silence: float, other_problems: bool) -> str:
        settings = self._estimator.settings
        if settings.reads_joint_states and (names := self._estimator.wheels.joints.missing()):
            return f"{self._topic} {names}."
        if other_problems:
            return f"Nothing usable has come on {self._topic} for {silence:.0f} s."
        if self._samples:
            return (
                f"The input is stale: {self._topic} has had no wheel sample for {silence:.0f} s, "
                "so no odometry is published. Check the encoders' driver and its link."
            )
        if settings.odom_input:
            return (
                f"Nothing has arrived on {self._topic} in {silence:.0f} s. Start the base's "
                "driver, or check odom_input."
            )
        if settings.left_encoder:
            return (
                f"No pair of counts has arrived on {self._topic} in {silence:.0f} s. Start the "
                "encoders' driver, or check left_encoder and right_encoder."
            )
        return (
            f"Nothing has arrived on {self._topic} in {silence:.0f} s. It should carry the joints "
            f"{list(settings.wheel_names)} (left_wheel_names, "
            "right_wheel_names). Start the encoders' driver, or remap joint_states to its topic."
        )
