"""Speed control on the random drive trains of benchmarks/random_motors.py."""

import math

import numpy as np
import pytest
import slow_links
from pytest import approx
from random_motors import FAMILIES, Product, Rig, course, fastest, random_robot, score

# For each way of failing: the percentage of robots that may.
ALLOWED = [2, 28, 4, 5, 8, 2, 20, 6, 3, 5, 0, 25, 15]


def robots(family, count=3):
    first = list(FAMILIES).index(family)
    return [random_robot(first + len(FAMILIES) * each) for each in range(count)]


@pytest.mark.long
def test_few_of_a_sample_of_robots_fail():
    """Within two standard deviations of the allowed share, for so few."""
    failures = np.sum([list(score(seed, Product).values()) for seed in range(27)], axis=0)
    expected = 27 * np.array(ALLOWED) / 100
    assert np.all(failures <= np.ceil(expected + 2 * np.sqrt(expected)))


@pytest.mark.parametrize("robot", robots("hoverboard"))
def test_a_wheel_that_stops_counting_gets_no_more_duty(robot):
    rig = Rig(robot, Product(robot, **{"linear.x.max_velocity": 0.3}))
    usual = rig.drive(1, 0, 5)[-100:, 2].max()
    rig.plant.encoder_gain = [0, 1]
    rows = rig.drive(1, 0, 2)
    assert np.median(rows[15:30, 2]) <= usual and fastest(rows) < 0.4
    assert not rows[-25:, 2:].any() and "left wheel" in rig.stalls()[0]


@pytest.mark.parametrize("robot", robots("pololu37d") + robots("jgb37"))
def test_crossed_encoders_stop_it_and_are_named(robot):
    rig = Rig(robot, Product(robot))
    rig.plant.swap_encoders = True
    assert not rig.drive(robot.cruise, 0, 12)[-1, 2:].any()
    assert "each other's sockets" in rig.stalls()[0]


def test_nothing_is_owed_after_a_stop():
    robot = robots("pololu37d")[0]
    rig = Rig(robot, Product(robot))
    rig.plant.drag = [0.3 * robot.stall] * 2
    rig.drive(0, 1, 1)
    rig.plant.drag = [0, 0]
    rig.drive(0, 0, 2)
    rows = rig.drive(0.2, 0, 5)
    assert abs(np.sum(rows[:, 1] - rows[:, 0]) / 50 / robot.b) < math.radians(1.5)


@pytest.mark.parametrize("robot", robots("tracked") + robots("skid4"))
def test_tracks_and_four_wheels_turn_on_the_spot(robot):
    spin = course(robot, Product(robot))["spin"]
    assert spin["mean"] == approx(1, abs=0.15) and not spin["stall"]


@pytest.mark.parametrize("robot", robots("hoverboard"))
def test_a_fast_robot_can_crawl(robot):
    speed = 0.0095 * robot.file["max_wheel_speed"] * robot.r
    rows = Rig(robot, Product(robot)).drive(speed, 0, 15)
    assert rows[250:, :2].mean() == approx(speed, rel=0.2)


@pytest.mark.parametrize("robot", robots("jga25"))
def test_the_curve_holds_and_nothing_winds_up_beyond_what_the_motors_can_do(robot):
    rig = Rig(robot, Product(robot, max_wheel_speed=1.4 * robot.free))
    rows = rig.drive(1.3 * robot.free * robot.r, 0, 8)
    assert abs(np.sum(rows[:, 1] - rows[:, 0]) / 50 / robot.b) < math.radians(4)
    slower = rig.drive(robot.cruise, 0, 3)
    assert slower[75:, :2].mean() == approx(robot.cruise, rel=0.05)


@pytest.mark.parametrize("robot", robots("pololu37d", 1))
def test_an_inverted_motor_is_controlled_the_right_way(robot):
    rig = Rig(robot, Product(robot, invert_left_motor=True))
    rig.plant.motor_sign = [-1, 1]
    assert rig.drive(robot.cruise, 0, 4)[-50:, :2].mean(0) == approx([robot.cruise] * 2, rel=0.03)


@pytest.mark.parametrize("forced", [{}, {"delay": 0.2}])
def test_slow_links_are_seldom_taken_for_stalls_and_never_for_wrong_wiring(forced):
    scores = [slow_links.score(slow_links.random_robot(seed, **forced)) for seed in range(18)]
    failures = {name: sum(each[name] for each in scores) for name in scores[0]}
    assert failures["a false stall"] <= 1 and not failures["the wiring is blamed"]
    assert failures["a step overshoots by 50%"] <= 3
