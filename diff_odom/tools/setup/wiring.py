"""Which encoder belongs to which motor of a board, by short and gentle pulses.

An effort is a share of max_duty; for a board that takes speeds, it is in m/s.
"""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array
from diff_odom.core.settings import loading
from diff_odom.core.settings.parameters import SIDE_COMMAND_TOPICS
from diff_odom.tools.check.encoder_faults import is_named_as_an_encoder
from diff_odom.tools.check.examination import identify_wheels
from diff_odom.tools.check.observation import Channel, Observation, Series, observe
from diff_odom.tools.check.preference import SIDES, is_given
from diff_odom.tools.check.report import Report
from diff_odom.tools.setup.pilot import Pilot

_FIRST_EFFORT = 0.04
_MAX_DUTY_SHARE, _MAX_SPEED = 0.8, 0.15  # the largest efforts
_GROWTH = 1.25  # from one pulse to the next
_PULSE_TIME = 0.3  # s
_MAX_START_RATIO = 2.0  # of the efforts at which two motors start
_MIN_ANGLE = 0.15  # rad of a wheel; less may be backlash
_MIN_MOTION = 0.04  # m, or twice as many rad, that a lidar or a gyro cannot miss
_RUN_TIME = 1.0  # s for which each motor runs alone


def pulse_parameters(values: Mapping[str, Any]) -> dict[str, Any]:
    """With these, a wheel's commanded m/s are its effort, with no ramps."""
    kept = (
        "output_",
        "max_duty",
        "neutral_duty",
        "ticks_per",
        "e_stop",
        "max_command",
        "wheel_sep",
    )
    pulses = {
        name: v for name, v in values.items() if name.startswith(kept) or name.endswith("_names")
    }
    pulses["wheel_radius"] = values.get("wheel_radius") or 0.05
    if values.get("output_unit") == "duty":
        pulses["max_wheel_speed"] = 1 / pulses["wheel_radius"]
    return pulses


def max_effort(values: Mapping[str, Any]) -> float:
    return _MAX_DUTY_SHARE if values.get("output_unit") == "duty" else _MAX_SPEED


def possible_counts(at_rest: Observation, values: Mapping[str, Any]) -> list[Channel]:
    """The numbers that stand still: those given, or else those named so, or else all."""
    report = Report(values)
    still = [each for each in at_rest.channels.values() if len(each.series) and _change(each) <= 1]
    if not still:
        raise DiffOdomError("no topic has numbers that could be counts; start the encoders' driver")
    given = [each for each in still if is_given(each, 0, report) or is_given(each, 1, report)]
    return given or list(filter(is_named_as_an_encoder, still)) or still


def find_starts(
    pilot: Pilot, counts: list[Channel], values: Mapping[str, Any], namespace: str
) -> Array:
    """The effort at which each motor turns its encoder. The pulses go to and fro."""
    has_counted = _counting(pilot, counts, values, namespace)
    starts, top = np.zeros(2), max_effort(values)
    for number in itertools.count():
        effort = _FIRST_EFFORT * _GROWTH**number
        if effort > top:
            break
        for motor in np.flatnonzero(starts == 0).tolist():
            mark = pilot.base.capture.mark
            _run_alone(pilot, motor, effort * (-1) ** number, _PULSE_TIME, rest=0.1)
            if has_counted():
                starts[motor] = effort
                top = min(top, _MAX_START_RATIO * effort + _FIRST_EFFORT)
                pilot.rest(0.5)
                has_counted()  # its coasting is not the other's
                continue
            moved, turned = pilot.sensors.motion_since(mark)
            if abs(moved or 0) > _MIN_MOTION or abs(turned or 0) > 2 * _MIN_MOTION:
                raise _no_counts(motor, "moves the robot")
        if starts.all():
            return starts
    raise _no_counts(int(np.argmin(starts)), "is driven")


def find_encoders(pilot: Pilot, starts: Array, values: Mapping[str, Any], namespace: str) -> Report:
    """As if the first motor were the left one, and each drove forward on a positive effort."""
    capture, commands = pilot.base.capture, Series()
    capture.forget()
    pilot.rest(0.5)
    for motor, sign in itertools.product((0, 1), (1, -1)):
        twist = pilot.drive.body_motion(*np.eye(2)[motor] * sign * _MAX_SPEED)
        start = capture.now()
        seconds = _run_alone(pilot, motor, sign * 1.1 * starts[motor], _RUN_TIME, rest=0.5)
        for time in np.arange(0, seconds, 0.1):
            commands.add(0, start + round(time * 1e9), twist)
        commands.add(0, start + round(seconds * 1e9), (0.0, 0.0))
    observation = observe(capture, namespace, values, lambda share: None)
    observation.commands = {"the pulses": commands}
    observation.imus = {}
    observation.odometries = {}
    observation.motors_take_turns = True
    report = identify_wheels(observation, values)
    if report.unresolved or report.needs:
        raise DiffOdomError(" ".join(["the encoders were not found.", *report.faults]))
    return report


def wired(
    values: Mapping[str, Any], both: tuple[int, int], opposed: tuple[int, int]
) -> dict[str, Any]:
    """The parameters for the true sides and directions.

    `values` are those of `find_encoders`. `both` has the directions in which the left and the
    right wheel rolled when both efforts were positive, and `opposed` with the second negative.
    """

    def value(name: str) -> Any:
        return values.get(name, loading.DECLARED[name].default)

    is_swapped = both[0] != opposed[0]
    changes: dict[str, Any] = {}
    for side, other, direction in zip(SIDES, SIDES[::-1], both):
        found_as = other if is_swapped else side
        changes[f"invert_{side}_motor"] = direction < 0
        changes[f"invert_{side}_encoder"] = value(f"invert_{found_as}_encoder") != (direction < 0)
        changes[f"{side}_encoder"] = value(f"{found_as}_encoder")
        if not value("left_encoder") or value("output_type") == "JointState":
            changes[f"{side}_wheel_names"] = value(f"{found_as}_wheel_names")
    if is_swapped and value("output_type").endswith("MultiArray"):
        raise DiffOdomError("the array's first motor is the right one; exchange the motors' cables")
    if is_swapped and value("output_type") != "JointState":
        changes["output_topics"] = tuple(value("output_topics") or SIDE_COMMAND_TOPICS)[::-1]
    return changes


def _run_alone(pilot: Pilot, motor: int, effort: float, seconds: float, rest: float) -> float:
    twist = pilot.drive.body_motion(*(np.eye(2)[motor] * effort).tolist())
    return pilot.steer(lambda _: twist, seconds, rest=rest)


def _counting(
    pilot: Pilot, candidates: list[Channel], values: Mapping[str, Any], namespace: str
) -> Callable[[], bool]:
    """Returns what tells whether one of them has counted since it was last asked."""
    capture, settings = pilot.base.capture, Report(values).settings()
    least = max(_MIN_ANGLE / settings.radians_per_unit, 1.5 if settings.tick else 0.0)
    mark = capture.mark

    def has_counted() -> bool:
        nonlocal mark
        first, mark = mark, capture.mark
        recent = Observation(capture.describe, namespace, values)
        topics = [
            t for t in {each.topic for each in candidates} if recent.wants(t, capture.types[t])
        ]
        for topic, arrival, message in capture.between(first, mark, topics):
            recent.add(topic, message, arrival)
        channels = filter(None, (recent.channels.get((c.topic, c.name)) for c in candidates))
        return any(_change(each, settings.encoder_increments) >= least for each in channels)

    return has_counted


def _change(channel: Channel, are_steps: bool = False) -> float:
    if not len(channel.series):
        return 0.0
    rows = np.nan_to_num(channel.series.columns()[2])
    numbers = rows[:, channel.column_of(speeds=not rows[:, 0].any())]
    return float(np.ptp(np.cumsum(numbers) if are_steps else numbers))


def _no_counts(motor: int, seen: str) -> DiffOdomError:
    return DiffOdomError(
        f"the motor on the {SIDES[motor]} output {seen}, but no encoder counts. Check the motors' "
        "power, and that encoder's plug"
    )
