"""Random settings, command streams and clocks for the commander, and what its outputs must obey.

The limits are worked out here from the parameters as a user reads them, not by the package.
"""

import math
import random

from diff_odom.core.command.commander import Commander
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import WheelSpeedSettings

from support.odometry import settings

AXES = ("linear.x.", "angular.z.")
SLACK = 1e-7


def random_limits(pick):
    values = {"preserve_turning_radius": pick.random() < 0.5}
    if pick.random() < 0.5:
        values["max_wheel_speed"] = pick.uniform(2, 20)
    for axis, size in zip(AXES, (1, 3)):
        for name, chance, low, high in [
            ("max_velocity", 0.7, 0.1, 1.5),
            ("min_velocity", 0.2, -1, 0.2),
            ("max_acceleration", 0.7, 0.2, 4),
            ("max_deceleration", 0.4, 0.3, 4),
            ("max_acceleration_reverse", 0.2, -4, -0.2),
            ("max_deceleration_reverse", 0.2, 0.3, 4),
            ("max_jerk", 0.6, 0.5, 20),
        ]:
            if pick.random() < chance:
                value = size * pick.uniform(low, high)
                values[axis + name] = min(value, 0) if name == "min_velocity" else value
    return values


def random_clock(pick):
    """The robot's time as a function of the wall's."""
    step, pace = pick.choice([0.001, 0.01, 0.1, 0.2, 1]), pick.choice([0.5, 1, 1, 3])
    at, pause, jump = pick.uniform(0, 4), pick.choice([1, 1e9]), pick.choice([-50, 50])
    return pick.choice(
        [
            lambda wall: wall,
            lambda wall: wall,
            lambda wall: wall * pace // step * step,
            lambda wall: wall - min(max(wall - at, 0), pause),
            lambda wall: wall + jump * (wall > at),
        ]
    )


def random_commands(pick):
    """Wandering, leaping or corrupt, for four seconds: pairs of time and command."""
    rate, leaps, command = pick.choice([2, 10, 20, 50]), pick.choice([0, 0.05, 0.5]), (0.0, 0.0)
    for index in range(4 * rate):
        command = command[0] + pick.gauss(0, 0.05), command[1] + pick.gauss(0, 0.1)
        if pick.random() < leaps:
            command = tuple(pick.choice([0, 1, 1]) * pick.uniform(-top, top) for top in (2, 4))
        corrupt = pick.random() < 0.01
        yield (index + pick.random()) / rate, (math.nan, math.inf) if corrupt else command


def rates(values, axis, direction):
    """For speeding up and for slowing down."""
    up = values.get(axis + "max_acceleration", math.inf)
    down = values.get(axis + "max_deceleration", up)
    if direction < 0:
        up = abs(values.get(axis + "max_acceleration_reverse", up))
        down = values.get(axis + "max_deceleration_reverse", down)
    return up, down


def seconds_needed(values, axis, before, after):
    slowed = abs(before) if before * after < 0 else max(abs(before) - abs(after), 0)
    gained = abs(after - before) - slowed
    return slowed / rates(values, axis, before)[1] + gained / rates(values, axis, after)[0]


def seconds_to_stop(values, axis, velocity):
    """From a top acceleration, which has to be ended first."""
    jerk = values.get(axis + "max_jerk", math.inf)
    down = min(rates(values, axis, side)[1] for side in (1, -1))
    if jerk == math.inf:
        return abs(velocity) / down
    up = min(max(rates(values, axis, side)[0] for side in (1, -1)), math.sqrt(20 * jerk))
    peak = abs(velocity) + up * up / 2 / jerk
    return up / jerk + peak / down + 2 * math.sqrt(peak / jerk)


def check_stream(seed):
    """Raises an AssertionError at the first output that breaks a limit."""
    pick = random.Random(seed)
    values, clock = random_limits(pick), random_clock(pick)
    left_size, rate = pick.choice([1, 1, 0.9, 1.05]), pick.choice([10, 20, 50])
    fixed = {"left_wheel_radius_multiplier": left_size, "command_rate": rate}
    commander = Commander(settings(WheelSpeedSettings, **values, **fixed), Problems(), 0, clock(0))
    events = list(random_commands(pick))
    timeout = events[-1][0] + 0.5
    events += [(pick.uniform(0, 3), "limits") for _ in range(pick.choice([0, 0, 1, 3]))]
    events += [(tick / rate, "tick") for tick in range(1, 200 * rate)]
    before, then, changed, deadline = (0.0, 0.0), 0.0, False, math.inf
    for wall, event in sorted(events, key=lambda each: each[0]):
        if event == "limits":
            values, changed = random_limits(pick), True
            commander.configure(settings(WheelSpeedSettings, **values, **fixed))
            continue
        if event != "tick":
            commander.command(*event, wall)
        left, right = commander.output(wall, clock(wall))
        assert max(abs(left), abs(right)) <= values.get("max_wheel_speed", 1e3) + SLACK, "wheels"
        twist = (left * left_size + right) / 20, (right - left * left_size) / 5
        seconds = max(wall - then, clock(wall) - clock(then))
        for axis, old, new in zip(AXES, before, twist):
            top = values.get(axis + "max_velocity", 100)
            assert values.get(axis + "min_velocity", -top) - SLACK <= new <= top + SLACK, "velocity"
            # A new velocity limit holds at once, and may cut the speed as far as zero.
            starts = [old, 0.0, sorted((0.0, old, new))[1]] if changed else [old]
            needed = min(seconds_needed(values, axis, start, new) for start in starts)
            assert needed <= seconds + SLACK, "acceleration"
        before, then, changed = twist, wall, False
        if wall >= timeout and deadline == math.inf:
            braking = sum(seconds_to_stop(values, axis, v) for axis, v in zip(AXES, twist))
            slowest_pace = 1 if clock(wall) == wall else 0.5
            deadline = wall + braking / slowest_pace + 0.5
        assert wall < deadline or (left, right) == (0, 0), "zero in time"
        if wall >= timeout and (left, right) == (0, 0) and commander.stopping:
            later = wall + 1 / rate
            if commander.output(later, clock(later)) == (0, 0):
                return
            raise AssertionError("it stays at rest")
    raise AssertionError("it never stops")
