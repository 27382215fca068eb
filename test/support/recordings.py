"""A short drive as a bag, with any kind of wheel data; and `diff_odom check` on it."""

import json
import math
from pathlib import Path

import numpy as np
from pytest import approx

from diff_odom.core.model.integrators import advance
from diff_odom.core.model.pose import Pose

from support.bags import BagWriter
from support.boards import SMALL
from support.command import flags
from support.odometry import settings

TICKS = {**SMALL, "ticks_per_revolution": 1000}
TICK = math.tau / 1000
DRIVE = [(2, 0, 0), (5, 0.25, 0), (3, 0, 0.7), (1, 0, 0), (3, -0.2, 0), (4, 0.25, -0.5)]
DRIVE += [(3, 0, -0.8), (4, 0.3, 0.4), (2, 0, 0)]
FOUR = ["front_left_wheel", "front_right_wheel", "rear_left_wheel", "rear_right_wheel"]


class Robot:
    """What a writer is given at each sample."""

    def __init__(self, bag):
        self.bag, self.t, self.pose = bag, 100.0, Pose()
        self.speeds, self.angles, self.rolled, self.steps = np.zeros((4, 2))

    def numbers(self, kind, names, values):
        for name, value in zip(names, values):
            value = float(value) if kind.startswith("Float") else int(value)
            self.bag.write(name, self.t, self.bag.make(f"std_msgs/{kind}", value))

    def array(self, values):
        layout = self.bag.make("std_msgs/MultiArrayLayout", [], 0)
        message = self.bag.make("std_msgs/Int32MultiArray", layout, np.array(values, "int32"))
        self.bag.write("/board", self.t, message)


def record(
    write,
    seen="commands gyro",
    moves=DRIVE,
    widening=1,
    gyro=1,
    pace=1,
    truth=SMALL,
    imu_topic="/imu",
):
    """Returns the true end. `truth` holds the parameters of the robot as it really is."""
    model = settings(**truth)
    with BagWriter(Path("bag")) as bag:
        robot = Robot(bag)
        for linear, angular in [m[1:] for m in moves for _ in range(round(m[0] * 50))]:
            wanted = np.array(model.wheel_speeds(linear, angular))
            robot.speeds = robot.speeds + np.clip(wanted - robot.speeds, -0.6, 0.6)
            angles = robot.angles + robot.speeds / 50
            robot.steps = angles // TICK - robot.angles // TICK
            robot.angles, robot.rolled = angles, robot.rolled + abs(robot.steps)
            left, right = robot.speeds * model.radii / 50
            turn = model.drive.turn(left, right) / widening
            robot.pose, robot.t = advance(robot.pose, (left + right) / 2, turn), robot.t + 0.02
            bag.delay = (robot.t - 100) * (1 / pace - 1)
            if "commands" in seen:
                bag.twist(robot.t, linear, angular)
            if "gyro" in seen:
                bag.imu(robot.t, gyro * turn * 50 + 0.002 * math.sin(robot.t * 997), imu_topic)
            write(robot)
    return robot.pose


def check(command, given=TICKS, *more):
    status, output, errors = command.run(
        "check", "bag", *flags(given), *more, "-o", "out.yaml", "--json"
    )
    assert output, errors
    result = json.loads(output)
    return status, result["parameters"], "\n".join(result["findings"])


def replays(command, end, tolerance=0.03):
    result = command.json("replay", "bag", "--params", "out.yaml")
    return (result["x"], result["y"], result["yaw"]) == approx(end, abs=tolerance)


def joints(robot):
    robot.bag.joints(robot.t, robot.angles)
