"""A lidar in a simulated room, and real robots' scans, as bags."""

import bz2
import itertools

import numpy as np

from diff_odom.core.model.pose import Pose

from support.bags import BagWriter


def outline(*corners):
    return list(itertools.pairwise([*corners, corners[0]]))


ROOM = outline(-9 - 8j, 9 - 9j, 10 + 2j, 7 + 3j, 8 + 9j, -8 + 10j, -10 + 1j) + outline(
    5, 5.4, 5.2 + 0.5j
)
CORRIDOR = [(-500 + 1j, 500 + 1j), (-500 - 1.2j, 500 - 1.2j)]


def joint_states(bag, t, left, right):
    bag.joints(t, [left, right])


def record(
    path,
    rows,
    walls=ROOM,
    place=(0.1, 0.03, 0.05),
    lag=0.0,
    sign=1,
    people=0,
    every=3,
    sweep=0.0,
    sweep_start=0.0,
    bend=0.0,
    wheels=joint_states,
):
    """`rows` are those of `simulate`. `sign` is -1 for a lidar that is upside down.

    `sweep` is the time from the first ray to the last, and `bend` the share by which a range is too
    long for each metre. `wheels` writes all but the scans.
    """
    times, *track = np.array(rows)[:, [0, 3, 4, 5]].T
    random = np.random.default_rng(0)
    angles = np.linspace(-np.pi, np.pi, 360, endpoint=False)
    phases = (np.arange(360) / 360 - sweep_start) % 1 - 0.5
    starts, ends = np.array(walls).T[:, :, None]
    with BagWriter(path) as bag:
        for index, (t, left, right, *_) in enumerate(rows):
            wheels(bag, t, left, right)
            if index % every:
                continue
            x, y, yaw = (np.interp(t + sweep * phases, times, v) for v in track)
            origin = x + 1j * y + complex(*place[:2]) * np.exp(1j * yaw)
            rays, to_start = np.exp(1j * (yaw + place[2] + sign * angles)), starts - origin
            facing = (rays.conj() * (ends - starts)).imag + 1e-12
            far = (to_start.conj() * (ends - starts)).imag / facing
            along = (to_start.conj() * rays).imag / facing
            ranges = np.where((far > 0) & (along >= 0) & (along <= 1), far, np.inf).min(axis=0)
            if bend:
                ranges *= 1 + bend * ranges
            for at in random.integers(0, 350, people):
                ranges[at : at + 12] = random.uniform(0.7, 3)
            bag.scan(t + lag, -np.pi, angles[1] - angles[0], ranges + random.normal(0, 0.01, 360))
    return path


def from_carmen(source, path):
    """For a wheel radius of 0.1 m and a separation of 0.33 m."""
    last, wheels, time = None, np.zeros(2), 0.0
    with bz2.open(source, "rt") as lines, BagWriter(path) as bag:
        for line in lines:
            if not line.startswith("FLASER"):
                continue
            _, count, *cells = line.split()
            ranges, pose = cells[: int(count)], Pose(*map(float, cells[int(count) + 3 :][:3]))
            x, y, turn = (last or pose).inverse().then(pose)
            turn = (turn + np.pi) % (2 * np.pi) - np.pi
            forward = x * np.cos(turn / 2) + y * np.sin(turn / 2)
            wheels, last, time = (
                wheels + forward + np.array([-0.165, 0.165]) * turn,
                pose,
                time + 0.2,
            )
            bag.joints(time + 100, wheels / 0.1)
            bag.scan(time + 100, -np.pi / 2, np.pi / int(count), list(map(float, ranges)))
    return path
