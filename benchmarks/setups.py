"""How often `diff_odom setup` succeeds on the robots of robots.py, with random wiring.

    scripts/run python benchmarks/setups.py FIRST_SEED END_SEED    # it needs mujoco

A seed's robot follows cmd_vel or takes a duty, in turn, and has a gyro every other time. A success
is a file with which the odometry ends a 2 m square within 0.1 m of the robot.
"""

import math
import multiprocessing
import statistics
import sys

import numpy as np
import robots
from unknown_robot import STEP, OfflineBase, Person, Robot, Wiring

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.pose import Pose
from diff_odom.tools.setup.procedure import Choices, Setup

GOOD = 0.1  # m


class Mujoco:
    def __init__(self, name, seed):
        self.sim = robots.Simulation(robots.ROBOTS[name], "wander", seed, miswired=True)
        robot = self.sim.robot
        self.radius, self.separation, self.ticks = robot.radius, robot.separation, robot.ticks
        self.scan_period = self.sweep_time = 1 / robot.scan_rate
        for _ in range(50):
            self.apply(0, 0)

    def follow(self, linear, angular):
        self.sim.follow(linear, angular, STEP)

    def apply(self, left, right):
        for _ in range(round(STEP / robots.STEP / robots.TICK)):
            self.sim.apply(np.array([left, right], float)[self.sim.sides])

    def pose(self):
        place, yaw = self.sim.pose()
        return Pose(place.real, place.imag, yaw)

    def angles(self):
        return self.sim.encoders(self.sim.data.qpos[7:9])

    def imu(self):
        sim = self.sim
        del sim.states[:-300]
        mean = np.mean([state[-6:] for state in sim.states[-2 * robots.TICK :]], axis=0)
        noise = sim.rng.normal(0, [0.002] * 3 + [0.05] * 3)
        return mean * ([sim.gyro_scale] * 3 + [1] * 3) + sim.imu_bias + noise

    def ranges(self):
        states = np.array(self.sim.states[-300:])
        end = (len(states) - 1.01) * robots.STEP
        times = end + (np.arange(robots.BEAMS) / robots.BEAMS - 1) * self.sweep_time
        return robots.scan(self.sim, states, times)


def robot_of(name, seed, lidar):
    kind = ("base", "board")[seed % 2]
    return Robot(Mujoco(name, seed), kind, Wiring(seed), lidar, gyro=seed % 4 < 2)


def trial(name, lidar, seed):
    """The error on the square, the s of driving, the m from the start, and the tape's readings."""
    robot = robot_of(name, seed, lidar)
    person = Person(lambda: robot.path, robot.physics.sim.separation, seed)
    try:
        result = Setup(OfflineBase(robot), person, robot.given, Choices("", True, True)).run()
        error = OfflineBase(robot_of(name, seed, False)).square_error(robot.given | result.changes)
    except DiffOdomError as refusal:
        print(f"{name}, {'lidar' if lidar else 'tape'}, seed {seed}: {refusal}", file=sys.stderr)
        return math.inf, math.nan, math.nan, math.nan
    if error > GOOD:
        print(
            f"{name}, {'lidar' if lidar else 'tape'}, seed {seed}: {error:.3f} m", file=sys.stderr
        )
    reach = max(pose.distance_to(robot.path[0]) for pose in robot.path)
    return error, result.seconds, reach, len(person.readings)


def row(name, lidar, seeds, results):
    errors, seconds, reach, readings = np.array(results).T
    written = 1000 * errors[np.isfinite(errors)]
    base, board = (np.nanmax(seconds[np.array(seeds) % 2 == kind]) for kind in (0, 1))
    cells = [
        name,
        "lidar" if lidar else "tape",
        f"{np.sum(errors < GOOD)} of {len(seeds)}",
        f"{len(seeds) - len(written)}",
        f"{statistics.median(written):.0f} mm, {max(written):.0f} mm",
        f"{base:.0f} s, {board:.0f} s",
        f"{np.nanmax(reach):.2f} m",
        f"{np.nanmax(readings):.0f}",
    ]
    return f"| {' | '.join(cells)} |"


def main(seeds):
    titles = ["robot", "reference", "succeeds", "refuses", "square: median, worst"]
    titles += ["longest drive: base, board", "farthest", "most readings"]
    print(f"| {' | '.join(titles)} |\n{'|---' * len(titles)}|")
    with multiprocessing.Pool() as pool:
        for lidar in (True, False):
            for name in robots.ROBOTS:
                results = pool.starmap(trial, [(name, lidar, seed) for seed in seeds], chunksize=1)
                print(row(name, lidar, seeds, results), flush=True)


if __name__ == "__main__":
    main(list(range(int(sys.argv[1]), int(sys.argv[2]))))
