"""The twist's sum over time is the pose's change."""

import itertools
import random

import pytest
from pytest import approx

from support.boards import SMALL, Board, legs
from support.imus import ImuRobot
from support.odometry import Odometer


def random_moves(pick):
    moves = [
        (pick.uniform(0.2, 3), pick.choice([0, 0.03, 0.3, -0.2]), pick.choice([0, 0, 0.1, -1.5, 1]))
        for _ in range(10)
    ]
    return [(0.5, 0, 0), *moves, (3, 0, 0)]


def sums(outputs):
    steps = [(b.twist, (b.stamp - a.stamp) / 1e9) for a, b in itertools.pairwise(outputs)]
    return [sum(twist[axis] * seconds for twist, seconds in steps) for axis in (0, 2)]


def change(odometer):
    return [sum(odometer.estimator.dead_reckoning.rolled) / 2, odometer.pose.yaw]


@pytest.mark.parametrize("seed", range(60))
def test_it_adds_up_at_any_rate_and_resolution(seed):
    pick = random.Random(seed)
    board = Board(
        rate=pick.choice([10, 20, 50, 100]),
        refresh=pick.choice([0, 0, 5, 7, 45]),
        ticks=pick.choice([20, 90, 360, 4096]),
        burst=pick.choice([0, 0, 0, 0.13]),
        phase=(pick.random(), pick.random()),
    )
    values = {
        "velocity_window": pick.choice([0, 0.05, 0.3]),
        "spin_separation_multiplier": pick.choice([1, 1.2]),
    }
    moves = random_moves(pick)
    odometer, _ = board.drive(legs(*moves), sum(move[0] for move in moves), **values)
    assert sums(odometer.outputs) == approx(change(odometer), abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_it_adds_up_with_a_gyro_that_comes_and_goes(seed):
    pick = random.Random(seed)
    robot = ImuRobot(bias=0.01, overstated=1.2, ticks=pick.choice([90, 4096]), seed=seed)
    odometer = robot.drive(random_moves(pick), lambda t, reading: not 5 < t < 8 and reading)
    assert sums(odometer.outputs) == approx(change(odometer), abs=1e-3)


def test_it_adds_up_when_only_some_samples_are_published():
    moves, odometer, published = (
        random_moves(random.Random(0)),
        Odometer(**SMALL, publish_rate=7),
        [],
    )
    samples = Board(ticks=360).samples(legs(*moves), sum(move[0] for move in moves))
    for index, (_, stamp, _, positions) in enumerate(samples):
        odometer.send(stamp, positions)
        if not index % 13:
            published.append(odometer.estimator.estimate(skips_samples=True))
    assert sums(published) == approx(change(odometer), abs=1e-6)
