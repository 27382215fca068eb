"""A robot with any of the usual sources of motion, and a fault anywhere in their chain."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from diff_odom.core.model.integrators import advance
from diff_odom.core.model.pose import Pose

from support import lidar
from support.recordings import DRIVE

ROOM = lidar.outline(-5 - 4j, 5 - 5j, 6 + 1j, 4.5 + 2j, 5 + 5j, -4 + 5.5j, -5.5 + 1j)
FILTERED = "/odometry/filtered"
STEP = 0.02  # s


@dataclasses.dataclass
class Chain:
    """As it stands, it is healthy."""

    sources: str = "commands gyro lidar driver filter"
    moves: tuple = tuple(DRIVE)
    radius: float = 0.05
    separation: float = 0.3
    widening: float = 1.0  # of the effective separation
    obeys: float = 1.0  # the share of a command that the base drives
    acceleration: float = 1.5  # m/s^2 at a wheel
    sent_for: float = math.inf  # s of each move, after which the base keeps its command
    noise: float = 0.002  # of the gyro, in rad/s

    left_sign: int = 1  # of the motor and its encoder
    unit: float = 1.0  # of the joints, for each rad
    wheels_age: float = 0.0  # s by which their data is older than its stamps
    docked: tuple = (0, 0)  # s between which the wheels turn in vain
    gyro_gain: float = 1.0
    gyro_bias: float = 0.0
    gyro_clock: float = 0.0
    driver_gains: tuple = (1.0, 1.0)  # of the distance and the turn
    filter_gains: tuple = (1.0, 1.0)
    filter_drift: float = 0.0
    lidar_yaw: float = 0.0  # TF has 0
    lidar_sign: int = 1
    lidar_clock: float = 0.0

    @property
    def given(self):
        return {"wheel_radius": self.radius, "wheel_separation": self.separation}

    def record(self, more=lambda bag, t, pose: None):
        rows, self._samples = self._drive()
        self._random = np.random.default_rng(0)
        self._poses = {"/odom": Pose(), FILTERED: Pose()}
        self._more = more
        has_lidar = "lidar" in self.sources
        place, every = (0.1, 0.0, self.lidar_yaw), 6
        if not has_lidar:
            with lidar.BagWriter(Path("bag")) as bag:
                for t, left, right, *_ in rows:
                    self._write(bag, t, left, right)
            return
        faults = {"lag": self.lidar_clock, "sign": self.lidar_sign}
        lidar.record(Path("bag"), rows, ROOM, place, every=every, wheels=self._write, **faults)

    def _drive(self):
        """Rows of the time, the wheels' angles and the true pose; and what else was at each."""
        rows, samples = [], {}
        speeds, travel, pose, t = np.zeros(2), np.zeros(2), Pose(), 100.0
        for seconds, linear, angular in self.moves:
            for index in range(round(seconds / STEP)):
                wanted = self.obeys * (linear + np.array([-0.5, 0.5]) * angular * self.separation)
                most = self.acceleration * STEP
                speeds = speeds + np.clip(wanted - speeds, -most, most)
                travel, t = travel + speeds * STEP, round(t + STEP, 2)
                left, right = speeds * STEP * (self.left_sign, 1)
                if self.docked[0] < t - 100 < self.docked[1]:
                    left = right = 0.0
                turn = (right - left) / self.separation / self.widening
                pose = advance(pose, (left + right) / 2, turn)
                rows.append((t, *travel / self.radius, *pose))
                command = (linear, angular) if index * STEP < self.sent_for else None
                samples[t] = command, speeds * STEP, turn, pose
        self._angles = np.array(rows)[:, :3].T
        return [(*row[:5], yaw) for row, yaw in zip(rows, np.unwrap([r[5] for r in rows]))], samples

    def _write(self, bag, t, *_):
        command, (left, right), turn, pose = self._samples[t]
        bag.delay = 0
        if t == 100 + STEP and "lidar" in self.sources:
            placed = bag.transform(t, "base_link", "laser", 0.1, 0.0, 0.0)
            bag.write("/tf_static", t, bag.make("tf2_msgs/TFMessage", [placed]))
        times, *angles = self._angles
        bag.joints(t, [self.unit * np.interp(t - self.wheels_age, times, a) for a in angles])
        if command and "commands" in self.sources:
            bag.twist(t, *command)
        self._more(bag, t, pose)
        by_wheels = np.array([(left + right) / 2, (right - left) / self.separation])
        if "driver" in self.sources:
            self._write_odometry(bag, t, "/odom", by_wheels * self.driver_gains)
        if "filter" in self.sources:
            step = np.array([by_wheels[0], turn + self.filter_drift * STEP])
            self._write_odometry(bag, t, FILTERED, step * self.filter_gains)
        if "gyro" in self.sources:
            rate = self.gyro_gain * turn / STEP + self._random.normal(self.gyro_bias, self.noise)
            bag.delay = -self.gyro_clock
            bag.imu(t + self.gyro_clock, rate)
        bag.delay = -self.lidar_clock  # a scan may follow

    def _write_odometry(self, bag, t, topic, step):
        self._poses[topic] = advance(self._poses[topic], *step)
        bag.odometry(t, *self._poses[topic], topic)


def random_chain(seed):
    """A chain, and the topic of its fault if it has one. Two others witness each fault."""
    random = np.random.default_rng(seed)

    def either(low, high):
        return random.choice([-1, 1]) * random.uniform(low, high)

    def off():
        return math.exp(either(0.3, 0.9))

    moves = [(random.uniform(2, 4), either(0.12, 0.3), 0) for _ in range(3)]
    moves += [(random.uniform(2, 4), 0, sign * random.uniform(0.4, 1.0)) for sign in (-1, 1)]
    moves += [(random.uniform(2, 4), random.uniform(0.1, 0.25), either(0.3, 0.7)) for _ in range(2)]
    moves += [(2, 0, 0)]
    moves = [(3, 0, 0), *(moves[index] for index in random.permutation(len(moves))), (2, 0, 0)]
    clock = either(0.5, 0.9) if random.random() < 0.5 else either(2, 60)
    faults = [
        ("/imu", "gyro commands", {"gyro_gain": random.choice([0, -1, 57.3, 0.5, 2])}),
        ("/imu", "gyro lidar", {"gyro_clock": clock}),
        ("/scan", "lidar gyro", {"lidar_clock": clock}),
        ("/scan", "lidar commands", {"lidar_sign": -1}),
        ("/scan", "lidar commands", {"lidar_yaw": either(0.5, 3.1)}),
        ("/odom", "driver gyro", {"driver_gains": (1, random.choice([0, -1, 0.5, 2]))}),
        ("/odom", "driver lidar", {"driver_gains": (off(), 1)}),
        (FILTERED, "filter commands", {"filter_gains": (off(), 1)}),
        (FILTERED, "filter gyro", {"filter_drift": either(0.01, 0.04)}),
        ("/joint_states", "lidar commands", {"unit": off()}),
        ("/joint_states", "gyro commands", {"unit": random.choice([1 / math.tau, 57.3])}),
        ("/joint_states", "gyro lidar", {"wheels_age": random.uniform(0.3, 0.8)}),
        ("/cmd_vel", "gyro commands", {"left_sign": -1}),
    ]
    topic, needed, fault = faults[random.integers(len(faults))] if seed % 2 else (None, "", {})
    others = [each for each in Chain.sources.split() if random.random() < 0.5]
    chain = Chain(
        sources=" ".join([needed, *others]),
        moves=tuple(moves),
        radius=random.uniform(0.03, 0.1),
        separation=random.uniform(0.15, 0.55),
        widening=random.uniform(0.97, 1.08),
        obeys=random.uniform(0.85, 1.05),
        acceleration=random.uniform(0.4, 3),
        sent_for=random.choice([0.5, math.inf, math.inf]),
        noise=random.uniform(0.001, 0.01),
        **{"gyro_bias": either(0, 0.003), **fault},
    )
    return chain, topic
