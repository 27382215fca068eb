"""The heading filter on robots in MuJoCo, beside the wheels alone and a plain gyro.

scripts/run python -m pip install mujoco
scripts/run python benchmarks/heading.py [FIRST END]

The robots have their data sheets' geometry. Each drive of a minute is scored at 20 moments.
"""

import math
import sys

import numpy as np
import random_drives
import robots

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.odometry.estimator import Estimator
from diff_odom.core.problems import Problems
from diff_odom.core.settings.loading import load
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import planar_pose


def run(name, scene, seed):
    """The final errors of heading, the squared distances in the ellipse, and the warnings."""
    sim, problems = robots.drive(name, scene, seed, 60), Problems()
    robot = sim.robot
    values = {"wheel_radius": robot.radius, "wheel_separation": robot.separation}
    values |= {"left_wheel_names": sim.names[::2], "right_wheel_names": sim.names[1::2]}
    estimator = Estimator(load(OdometrySettings, values | {"heading_source": "imu_rate"}), problems)
    estimates, truth, counts, rates = [], [], [], []
    sim.robot = robot._replace(scan_rate=0.01)  # no scans are needed
    for t, topic, message in sorted(robots.messages(sim), key=lambda each: each[0]):
        stamp = round((t + 1) * 1e9)
        if topic == "/imu":
            w, a = message.angular_velocity, message.linear_acceleration
            estimator.update_imu(ImuReading(stamp, stamp, None, (w.x, w.y, w.z), (a.x, a.y, a.z)))
            rates.append((t, w.z))
        elif topic == "/joint_states":
            estimator.update(
                JointReading(stamp, stamp, tuple(sim.names), message.position.tolist())
            )
            estimates.append(estimator.estimate())
            counts.append((t, *message.position[:2] * robot.ticks / math.tau))
        elif topic == "/truth":
            truth.append(planar_pose(message.pose.pose))
    truth = np.array([truth[0].inverse().then(pose) for pose in truth])
    truth[:, 2] = np.unwrap(truth[:, 2])
    squares = []
    for at in np.linspace(0, len(truth) - 1, 21).astype(int)[1:]:
        error = np.subtract(estimates[at].pose, truth[at])[:2]
        spread = np.array(estimates[at].pose_covariance.matrix())[:2, :2] + 1e-9 * np.eye(2)
        squares.append(error @ np.linalg.solve(spread, error))
    plain = random_drives.Robot(robot.separation, robot.radius, robot.ticks)
    drive = random_drives.Drive(plain, None, np.array(counts), np.array(rates), truth)
    ends = [
        estimates[-1].pose.yaw,
        *(random_drives.baseline(drive, g)[-1, 2] for g in (False, True)),
    ]
    return np.degrees(np.abs(ends - truth[-1, 2])), np.array(squares), problems.summary()


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or (100, 106)))
    print(
        "| scene | final heading: ours, wheels, gyro | 95% ellipse | 50% | ends in 99% | warned |"
    )
    print("|---|---|---|---|---|---|")
    for scene in ("wander", "patch", "carry"):
        errors, squares, said = zip(*(run(r, scene, s) for r in robots.ROBOTS for s in seeds))
        squares, count = np.array(squares), len(said)
        cells = [", ".join(f"{error:.1f}°" for error in np.median(errors, axis=0))]
        cells += [f"{np.mean(squares < -2 * math.log(1 - p)):.0%}" for p in (0.95, 0.5)]
        cells += [
            f"{np.sum(squares[:, -1] < 9.21)} of {count}",
            f"{sum(map(bool, said))} of {count}",
        ]
        print("|", " | ".join([scene, *cells]), "|", flush=True)
