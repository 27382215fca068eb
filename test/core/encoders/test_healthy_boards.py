"""Encoders that are slow, coarse or badly clocked, and have no fault."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx

from diff_odom.core.model.arrays import reckon
from diff_odom.core.model.kinematics import DifferentialDrive

from support.boards import SMALL, Board, legs
from support.odometry import Odometer

BOARDS = {
    "clean": Board(),
    "refreshed at 10 Hz": Board(refresh=10),
    "refreshed at 5 Hz": Board(refresh=5),
    "refreshed at 2 Hz": Board(rate=50, refresh=2),
    "refreshed out of step": Board(rate=50, refresh=7),
    "refreshed nearly in step": Board(rate=50, refresh=45),
    "refreshed faster, out of step": Board(rate=30, refresh=100),
    "wheels refreshed in turn": Board(refresh=10, stagger=0.5),
    "wheels refreshed one after the other": Board(refresh=5, stagger=0.05),
    "a clock that steps": Board(rate=50, clock=10),
    "bursts": Board(rate=50, burst=0.1),
    "bursts of two sizes": Board(rate=50, burst=0.09),
    "long bursts": Board(rate=100, burst=0.25),
    "coarse ticks": Board(rate=50, ticks=20, phase=(0.2, 0.7)),
    "coarse and stale": Board(refresh=10, ticks=360, raw=True),
}


@pytest.mark.parametrize("name", BOARDS)
def test_the_twist_is_right_and_within_its_variance(name):
    board = BOARDS[name]
    odometer, times = board.drive(legs((10, 0.5, 0)), 12, max_plausible_speed=1)
    assert odometer.estimator.dead_reckoning.distance == approx(5, abs=0.02)
    assert not odometer.warnings
    steady = [output for output, t in zip(odometer.outputs, times) if 1.5 < t < 10]
    assert len(steady) > 80
    for output in steady:
        (linear, _, angular), covariance = output.twist, output.twist_covariance
        assert abs(linear - 0.5) < min(0.05, 3 * math.sqrt(covariance.xx))
        assert abs(angular) < min(0.3 if board.ticks else 0.1, 3 * math.sqrt(covariance.aa))
    assert odometer.twist == (0, 0, 0)


@pytest.mark.parametrize("stop", [5, 5.01, 5.05, 5.09])
def test_stale_counters_show_a_stop_within_four_refreshes(stop):
    odometer, times = Board(refresh=10).drive(legs((stop, 0.5, 0)), 6)
    assert {o.twist for o, t in zip(odometer.outputs, times) if t >= stop + 0.4} == {(0, 0, 0)}


@pytest.mark.parametrize("ticks", [0, 4096])
@pytest.mark.parametrize("pause", [0.3, 2])
def test_on_clean_data_the_twist_follows_a_step_within_70_ms(ticks, pause):
    moves = [(pause, 0, 0), (1, 0.5, 0), (pause, 0, 0), (1, 0.3, 0), (1, -0.4, 0), (1, 0, 0)]
    odometer, times = Board(ticks=ticks).drive(legs(*moves), sum(move[0] for move in moves))
    start = 0
    for seconds, speed, _ in moves:
        settled = [
            output.twist[0]
            for output, t in zip(odometer.outputs, times)
            if start + 0.069 < t <= start + seconds
        ]
        assert settled == approx([speed] * len(settled), abs=0.005)
        start += seconds


@pytest.mark.parametrize("phase", [0, 0.1, 0.5, 0.9])
@pytest.mark.parametrize("speed", [0.03, 0.1, 0.8])
def test_the_size_of_a_tick_is_learnt_from_the_data(phase, speed):
    odometer, _ = Board(rate=50, ticks=20, phase=(0, phase)).drive(legs((30, speed, 0)), 30)
    beyond = [
        (o.twist[0] - speed) ** 2 > 9 * o.twist_covariance.xx
        or o.twist[2] ** 2 > 9 * o.twist_covariance.aa
        for o in odometer.outputs[50:]
    ]
    assert np.mean(beyond) < 0.01


def test_positions_that_never_move_beside_velocities_that_do_are_named():
    odometer = Odometer()
    for step in range(150):
        odometer.send(1 + step / 50, [0, 0], [10, 10])
    (warning,) = odometer.warnings
    assert "position_feedback: false" in warning


def random_drive(seed):
    """Moves that shuttle through the counters' zero and stop dead, a board, and the top speed."""
    pick = random.Random(seed)
    top, moves = pick.choice([0.2, 0.5, 1.0]), []
    for _ in range(4):
        seconds, speed = pick.uniform(0.1, 1.5), pick.uniform(-top, top)
        linear, angular = pick.choice([(speed, 0), (0, speed / 0.15), (speed / 2, speed / 0.3)])
        factor = pick.choice([1, 1, 2, 0.5, top / abs(speed)])
        factor = min(factor, top / abs(speed))
        back = seconds / factor * pick.choice([1, 1, 1.5]), -linear * factor, -angular * factor
        pause = pick.choice([0, 0.2, 1]), 0, 0
        moves += [pause, (seconds, linear, angular), pause, back]
    board = Board(
        rate=pick.choice([20, 50, 100]),
        refresh=pick.choice([5, 7, 10, 20, 50, 100]),
        stagger=pick.choice([0, 0, 0.1, 0.5]),
        ticks=pick.choice([90, 360, 1000, 1024, 4096]),
        raw=pick.random() < 0.5,
        phase=(pick.random(), pick.random()),
    )
    return moves, board, top


def ends_where_the_plain_arcs_do(seed):
    moves, board, top = random_drive(seed)
    travel, seconds = legs(*moves), sum(move[0] for move in moves) + 0.5
    odometer, _ = board.drive(travel, seconds, max_plausible_speed=2 * top)
    positions = np.array([sample[3] for sample in board.samples(travel, seconds)])
    rolled = positions * odometer.estimator.settings.metres_per_unit
    end = [values[-1] for values in reckon(DifferentialDrive(SMALL["wheel_separation"]), *rolled.T)]
    return odometer.pose == approx(end, abs=1e-9) and not odometer.warnings


def test_random_healthy_drives_end_where_the_plain_arcs_do_with_no_warning():
    assert [seed for seed in range(200) if not ends_where_the_plain_arcs_do(seed)] == []


def test_stray_zeros_that_come_first_and_faster_cause_no_long_step():
    real = [(1.013 + i / 10, 50 + i) for i in range(20)]
    odometer = Odometer()
    for t, value in sorted(real + [(0.5 + i / 50, 0) for i in range(120)]):
        odometer.send(t, [value, value])
    assert odometer.pose.x == approx(1.9)
    assert max(np.diff([output.pose.x for output in odometer.outputs])) == approx(0.1)


def fused_heading(outputs):
    """By a filter with robot_localization's process noise on the yaw and on its rate."""
    state, covariance = np.zeros(2), np.eye(2) * 1e-9
    for before, after in itertools.pairwise(outputs):
        seconds = (after.stamp - before.stamp) / 1e9
        motion = np.array([[1, seconds], [0, 1]])
        state = motion @ state
        covariance = motion @ covariance @ motion.T + np.diag([0.06, 0.02]) * seconds
        gain = covariance[:, 1] / (covariance[1, 1] + after.twist_covariance.aa)
        state = state + gain * (after.twist[2] - state[1])
        covariance = covariance - np.outer(gain, covariance[1])
    return state[0]


@pytest.mark.parametrize("ticks", [0, 4096, 360])
def test_a_filter_that_fuses_the_twist_keeps_the_heading(ticks):
    square = [(1, 0, 0), *[(5, 0.2, 0), (0.5, 0, 0), (1, 0, math.pi / 2), (0.5, 0, 0)] * 4]
    odometer, _ = Board(rate=50, ticks=ticks).drive(
        legs(*square, separation=0.16), 32, wheel_separation=0.16
    )
    assert fused_heading(odometer.outputs) == approx(math.tau, abs=0.03)


@pytest.mark.parametrize("seed", range(8))
def test_that_filter_loses_nothing_at_the_starts_and_stops_of_curves(seed):
    pick, moves = random.Random(seed), [(3, 0, 0)]
    for _ in range(8):
        curve = pick.uniform(2, 5), pick.uniform(0.1, 0.4), pick.uniform(0.3, 1.2)
        moves += [curve, (pick.uniform(1, 3), 0, 0)]
    board = Board(rate=20, ticks=pick.choice([360, 1440, 4096]), raw=True)
    seconds = sum(move[0] for move in moves) + 3
    odometer, _ = board.drive(legs(*moves, separation=0.16), seconds, wheel_separation=0.16)
    assert fused_heading(odometer.outputs) == approx(odometer.pose.yaw, abs=0.015)
