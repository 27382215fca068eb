"""A simulated robot of unknown wiring for `diff_odom setup`, and a person beside it.

`OfflineBase` runs the setup's own procedure on it, faster than real time and with no DDS.
"""

import math
import random
from contextlib import nullcontext

import numpy as np
from geometry_msgs.msg import Twist
from sensor_msgs.msg import Imu, JointState, LaserScan
from std_msgs.msg import Int32

from diff_odom.core.command.commander import Commander
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.integrators import advance
from diff_odom.core.model.pose import Pose, wrap_angle
from diff_odom.core.problems import Problems
from diff_odom.core.settings.loading import load
from diff_odom.core.settings.parameters import (
    SIDE_COMMAND_TOPICS,
    TICK_TOPICS,
    OdometrySettings,
    SimulatorSettings,
    WheelSpeedSettings,
)
from diff_odom.demo import room
from diff_odom.demo.simulation import Simulation
from diff_odom.messages.stack import Endpoints, Graph
from diff_odom.nodes.runtime.messages import odometry_message, time_message, twist_message
from diff_odom.nodes.topics import graph
from diff_odom.tools.logs.capture import Capture
from diff_odom.tools.logs.events import Selection
from diff_odom.tools.logs.playing.log import Log
from diff_odom.tools.logs.topics.wheels import wheel_readers

STEP = 0.02  # s
KINDS = ("base", "board", "odometry")  # follows cmd_vel; takes a duty; has only /odom


class Rolling:
    """The demo's simulation as the physics. `values` are its parameters."""

    scan_period, sweep_time = 0.1, 0.0

    def __init__(self, values, walls=room.ROOM, seed=0):
        self.settings = load(SimulatorSettings, values)
        self.radius, self.separation = self.settings.wheel_radius, self.settings.wheel_separation
        self.true_separation = self.separation * (1 + self.settings.sim.separation_error)
        self.ticks = self.settings.ticks_per_revolution or 4096
        self.simulation, self._walls = Simulation(self.settings), walls
        self._random = np.random.default_rng(seed)

    def follow(self, linear, angular):
        self._run(self.settings.wheel_speeds(linear, angular))

    def apply(self, left, right):
        self._run((255 * left, 255 * right))

    def _run(self, targets):
        self.simulation.targets = targets
        self.simulation.advance(STEP)

    def pose(self):
        return self.simulation.pose

    def angles(self):
        return np.array(self.simulation.encoders()[0]) * self.settings.radians_per_unit

    def imu(self):
        rate = 1.015 * self.simulation.twist[1] + 0.01 + self._random.normal(0, 0.002)
        return 0.0, 0.0, rate, 0.0, 0.0, 9.8

    def ranges(self):
        lidar = self.pose().then(Pose(*self.settings.sim.lidar_place))
        return room.ranges(lidar, self._walls) + self._random.normal(0, 0.008, room.RAYS)


class Wiring:
    """For each socket: the wheel in it, and its sign. With no seed, all is straight."""

    def __init__(self, seed=None):
        def draw():
            wheels = pick.sample((0, 1), 2)
            return [(wheel, pick.choice((1, -1))) for wheel in wheels]

        pick = random.Random(seed)
        self.motors = self.encoders = [(0, 1), (1, 1)]
        if seed is not None:
            self.motors, self.encoders = draw(), draw()


class Robot:
    """What it publishes, and what it does with its commands."""

    def __init__(self, physics, kind, wiring, lidar=True, gyro=True):
        self.physics, self.kind, self.wiring = physics, kind, wiring
        self.has_lidar, self.has_gyro = lidar, gyro
        self.command = [0.0, 0.0]  # a twist; for a board, the duties of its sockets
        self.dead = set()  # wheels whose encoders stand still
        self.time = 100.0
        self.path = [physics.pose()]
        self._odometry, self._angles, self._counts = Pose(), np.zeros(2), np.zeros(2)
        self._scan_due = self.time + 2 * physics.scan_period

    @property
    def stamp(self):
        return round(self.time * 1e9)

    @property
    def given(self):
        """What its owner knows."""
        values = {"wheel_radius": self.physics.radius, "wheel_separation": self.physics.separation}
        return values | (
            {"ticks_per_revolution": self.physics.ticks} if self.kind == "board" else {}
        )

    def step(self):
        """Returns its messages, each after its topic."""
        if self.kind == "board":
            duties = {
                w: sign * duty / 255 for (w, sign), duty in zip(self.wiring.motors, self.command)
            }
            self.physics.apply(duties[0], duties[1])
        else:
            self.physics.follow(*self.command)
        self.time += STEP
        self.path.append(self.physics.pose())
        messages = self._wheels()
        if self.has_gyro:
            imu = Imu()
            rates, pull = imu.angular_velocity, imu.linear_acceleration
            rates.x, rates.y, rates.z, pull.x, pull.y, pull.z = map(float, self.physics.imu())
            imu.orientation_covariance[0] = -1.0
            messages.append(("imu", self._stamped(imu, "imu_link")))
        if self.has_lidar and self.time >= self._scan_due:
            self._scan_due += self.physics.scan_period
            scan = LaserScan(angle_increment=math.tau / 360, range_min=0.05, range_max=12.0)
            scan.time_increment = self.physics.sweep_time / 360
            scan.ranges.extend(self.physics.ranges().tolist())
            messages.append(("scan", self._stamped(scan, "laser", self.physics.sweep_time)))
        return messages

    def _wheels(self):
        angles = self.physics.angles()
        steps, self._angles = angles - self._angles, angles
        self._counts = self._counts + steps * [side not in self.dead for side in (0, 1)]
        counts = [sign * float(self._counts[wheel]) for wheel, sign in self.wiring.encoders]
        if self.kind == "board":
            ticks = [round(count / math.tau * self.physics.ticks) for count in counts]
            return [(topic, Int32(data=count)) for topic, count in zip(TICK_TOPICS, ticks)]
        if self.kind == "base":
            return [("joint_states", self._stamped(JointState(name=["m2", "m1"], position=counts)))]
        if self.kind != "odometry":
            return []
        left, right = (steps * self.physics.radius).tolist()
        self._odometry = advance(
            self._odometry, (left + right) / 2, (right - left) / self.physics.separation
        )
        frames = "odom", "base_footprint"
        return [("odom", odometry_message(self.stamp, frames, self._odometry, (0.0, 0.0, 0.0)))]

    def _stamped(self, message, frame="", age=0.0):
        message.header.stamp, message.header.frame_id = (
            time_message(self.stamp - round(age * 1e9)),
            frame,
        )
        return message


class OfflineBase:
    """With `run_nodes`, its commands go through `wheel_speeds_node`'s own `Commander`."""

    def __init__(self, robot):
        self.robot = robot
        self.capture = Capture(graph.describe, lambda message, kind: message, lambda *_: True)
        self.on_step = lambda: None
        self._motor_topics, self._output, self._expiry = None, (0.0, 0.0), 0.0
        self._commander, self._readers = None, {}
        self._problems = Problems()
        for _ in range(100):
            self.wait()

    def graph(self):
        inputs = {"/cmd_vel": "geometry_msgs/msg/Twist"}
        if self.robot.kind == "board":
            inputs = {f"/{topic}": "std_msgs/msg/Int16" for topic in SIDE_COMMAND_TOPICS}
        outputs = {t: kind for t, kind in self.capture.types.items() if "cmd_vel" not in t}
        publishers, subscribers = (
            {topic: Endpoints(kind, ("/base",)) for topic, kind in each.items()}
            for each in (outputs, inputs)
        )
        return Graph(publishers, subscribers, {})

    def start_motors(self, settings, twist_input):
        self._motor_topics = () if twist_input else settings.motor_topics

    def send(self, output):
        self._output, self._expiry = output, self.robot.time + 0.3
        return True

    def run_nodes(self, values):
        settings, time = load(WheelSpeedSettings, values), self.robot.time
        self.start_motors(settings, self.robot.kind != "board")
        self._commander = Commander(settings, self._problems, time, time)
        if settings.speed_control:
            odometry = load(OdometrySettings, values)
            self._readers = dict(wheel_readers(self.capture, odometry, Selection())[0])

    def wait(self):
        robot, commander = self.robot, self._commander
        if commander:
            duties = commander.output(robot.time, robot.time)
            self.send(duties if self._motor_topics else commander.twist)
        if self._motor_topics is not None:
            self._deliver(self._output if robot.time < self._expiry else (0.0, 0.0))
        messages = robot.step()
        self.on_step()
        self.capture.clock = robot.stamp
        for topic, message in messages:
            self._record(f"/{topic}", message)
            for reading in self._readers.get(f"/{topic}", lambda *_: ())(message, robot.stamp):
                commander.speed_control.read(reading, robot.time)
        if self._problems.counts.pop("speed_control", 0):
            raise DiffOdomError(" ".join(self._problems.summary()))

    def _deliver(self, output):
        if self._motor_topics:
            by_topic = dict(zip(self._motor_topics, output))
            self.robot.command = [by_topic[topic] for topic in SIDE_COMMAND_TOPICS]
        else:
            self.robot.command = output
            self.record_command(output)

    def record_command(self, twist, topic="/cmd_vel"):
        self._record(topic, twist_message(Twist, *twist, self.robot.stamp))

    def _record(self, topic, message):
        package = type(message).__module__.partition(".")[0]
        self.capture.wants(topic, f"{package}/msg/{type(message).__name__}")
        if self.capture.keeps(topic, self.robot.stamp):
            self.capture.add(topic, message, self.robot.stamp)

    def _drive(self, linear, angular, seconds):
        for _ in range(round(seconds / STEP)):
            self._commander.command(linear, angular, self.robot.time)
            self.wait()

    def square_error(self, values, side=2.0):
        """The m from the odometry's end to the robot's, after a square with these parameters."""
        self.run_nodes(values)
        self.capture.forget()
        start = self.robot.physics.pose()
        self._drive(0.0, 0.0, 3.0)
        for _ in range(4):
            self._drive(0.2, 0.0, side / 0.2)
            self._drive(0.0, 0.0, 0.5)
            corner = self.robot.physics.pose().yaw
            while wrap_angle(corner - self.robot.physics.pose().yaw) < math.pi / 2 - 0.05:
                self._drive(0.0, -0.8, STEP)
            self._drive(0.0, 0.0, 0.5)
        log = Log(self.capture, load(OdometrySettings, values), Selection())
        for _ in log.play(lambda share: None):
            pass
        return start.then(log.estimator.pose()[0]).distance_to(self.robot.physics.pose())


class Person:
    """Reads a tape to 3 mm and an angle to 2 degrees. `path` gives the robot's poses so far."""

    is_present = True

    def __init__(self, path, separation, seed=0):
        self._path, self._wheel = path, Pose(y=separation / 2)
        self._random = random.Random(seed)
        self._mark = Pose()
        self._named = 0  # poses up to the end of the last move that was named
        self.readings, self.said, self.status = [], [], []
        self.typo = lambda number, value: value

    def ask(self, question):
        self.said.append(question)
        assert len(self.said) < 200, "it asks for ever"
        pose = self._path()[-1]
        if "press Enter" in question:
            self._mark = pose
            return ""
        if "May it move" in question:
            return "yes"
        if "how far apart" in question:
            return f"{200 * self._wheel.y * self._random.uniform(0.95, 1.05):.0f}"
        if "By eye" in question:
            farthest = max(each.distance_to(pose) for each in self._path()[-200:])
            return f"{100 * farthest * self._random.uniform(0.7, 1.4):.0f}"
        if "Did the robot" in question:
            if (move := self._last_move("left or right" in question)) != "again":
                self._named = len(self._path())
            return move
        offset = pose.then(self._wheel).inverse().then(self._mark.then(self._wheel))
        if "degrees" in question:
            value = math.degrees(wrap_angle(pose.yaw - self._mark.yaw)) + self._random.gauss(0, 2)
        else:
            metres = -offset.y if "negative" in question else math.hypot(offset.x, offset.y)
            value = 100 * metres + self._random.gauss(0, 0.3)
        self.readings.append(value)
        return f"{self.typo(len(self.readings), value):.1f}"

    def _last_move(self, may_be_a_turn):
        path = self._path()[self._named :][-170:]
        for pose in reversed(path):
            step = pose.inverse().then(path[-1])
            turned = wrap_angle(step.yaw) if may_be_a_turn else 0.0
            if abs(turned) > 0.2 or abs(step.x) > 0.03:
                if abs(turned) * self._wheel.y > abs(step.x):
                    return "left" if turned > 0 else "right"
                return "forward" if step.x > 0 else "backward"
        return "again"

    def say(self, text):
        self.said.append(text)

    def show(self, status):
        self.status.append(status)

    begin_step = say

    def progress(self, label):
        return nullcontext(lambda share: None)

    def wants_a_stop(self):
        return False
