"""Where the setup takes the robot to be, and what it takes for the robot's own parts."""

import math

import numpy as np
import pytest
from pytest import approx
from unknown_robot import OfflineBase, Robot, Rolling, Wiring

from diff_odom.demo import room
from diff_odom.tools.setup.surroundings import Mounting, Surroundings

BASE = {"wheel_radius": 0.05, "wheel_separation": 0.3, "sim.lidar_place": [0.0, 0.0, 0.0]}


def base_with(echoes=dict, lidar=True):
    """`echoes` gives the ranges of some rays, in place of the walls'."""
    physics = Rolling(BASE, room.outline(2 - 2j, 2 + 2.2j, -2 + 2.2j, -3 + 1j, -3 - 2j))
    walls = physics.ranges
    physics.ranges = lambda: np.array(list((dict(enumerate(walls())) | echoes()).values()))
    return OfflineBase(Robot(physics, "base", Wiring(), lidar, False))


def look(base, around):
    for _ in range(6):
        base.wait()
    around.update(0.0, 0.0)


@pytest.mark.parametrize("handedness", [1, -1])
def test_between_scans_the_wheels_swing_the_lidar_about_the_axle(handedness):
    around = Surroundings(base_with(lidar=False).capture, None)
    around.mounting = Mounting(axle=-0.1j, forward=1j, handedness=handedness)
    around.update(0.0, math.pi / 2)
    assert around.pose == approx((-0.1 * handedness, -0.1, handedness * math.pi / 2))
    around.update(0.5, 0.0)
    assert around.position == approx(-0.5 * handedness)
    assert around.turn_to(around.position + 1j) == approx(-math.pi / 2)


def test_a_round_robot_gets_nearer_to_a_post_that_is_beside_its_way():
    post = dict.fromkeys((10, 11, 12), 1.0)
    around = Surroundings(base_with(lambda: post).capture, "/scan")
    x, y = math.cos(math.radians(12)), math.sin(math.radians(12))
    assert around.free_way(1, 0.3) == approx(x - math.sqrt(0.3**2 - y**2))
    assert around.free_way(1, 0.15) == approx(1.85, abs=0.03)
    assert around.view.angle == approx(math.tau)


@pytest.mark.parametrize(("shift", "is_own"), [(-2, True), (2, True), (6, False)])
def test_the_edge_of_its_own_post_may_flicker_by_two_rays(shift, is_own):
    post = dict.fromkeys((20, 21, 22), 0.15)
    base = base_with(lambda: post)
    around = Surroundings(base.capture, "/scan")
    post = {ray + shift: 0.15 for ray in post}
    look(base, around)
    assert (around.nearest() > 1) == is_own


@pytest.mark.parametrize(("stays", "edge"), [(20, (22, 23, 24)), (22, (18, 19, 20))])
def test_a_post_is_its_own_as_a_whole_although_one_scan_shows_only_an_edge(stays, edge):
    post = dict.fromkeys((20, 21, 22), 0.15)
    base = base_with(lambda: post)
    around = Surroundings(base.capture, "/scan")
    post = {stays: 0.15}
    look(base, around)
    around.confirm_own_echoes()
    post = dict.fromkeys((stays, *edge), 0.15)
    look(base, around)
    assert around.nearest() > 1


def test_in_a_turn_on_the_spot_the_axle_stays_whatever_the_scans_say():
    base = base_with()
    around = Surroundings(base.capture, "/scan")
    around.mounting, around.on_the_spot = Mounting(axle=-0.2 + 0j, forward=1), True
    base.robot.command = (0.1, 0.5)
    for _ in range(10):
        look(base, around)
    assert around.pose.yaw > 0.4 and abs(around.position) < 1e-9
