"""Each way in which one of the setup's moves ends, on a simulated base with known wheels."""

import cmath
import math

import numpy as np
import pytest
from pytest import approx
from unknown_robot import TICK_TOPICS, OfflineBase, Person, Robot, Rolling, Wiring

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import AxisLimits, WheelSpeedSettings
from diff_odom.demo import room
from diff_odom.tools.setup.motors import BoardMotors, Motor, TwistMotors
from diff_odom.tools.setup.pace import Limits
from diff_odom.tools.setup.pilot import End, Pilot
from diff_odom.tools.setup.sensors import Wheels
from diff_odom.tools.setup.surroundings import Mounting, Surroundings

from support.odometry import settings

BASE = {"wheel_radius": 0.05, "wheel_separation": 0.3}
BOARD = {"output_unit": "duty", "output_type": "Int16", "min_duty": 50, "max_duty": 255}
BOARD |= {"max_wheel_speed": 10, "ticks_per_revolution": 360, "sim.motor_error": 0.0}
JOINTS = {"left_wheel_names": ["m2"], "right_wheel_names": ["m1"]}


def walls_at(ahead):
    return room.outline(ahead - 2j, ahead + 2.2j, -2 + 2.2j, -3 + 1j, -3 - 2j)


class NoRawCounts:
    changes, heard = (), math.inf

    def update(self):
        pass


def pilot_of(ahead=3.0, lidar=True, is_mounted=True):
    robot = Robot(Rolling(BASE, walls_at(ahead), 0), "base", Wiring(None), lidar, False)
    base, motors = OfflineBase(robot), settings(WheelSpeedSettings, **BASE)
    base.start_motors(motors, True)
    around = Surroundings(base.capture, "/scan" if lidar else None)
    user = Person(lambda: robot.path, 0.3, 0)
    pilot = Pilot(base, user, TwistMotors(), Limits(motors, 0.05), NoRawCounts(), around, 0.2)
    pilot.wheels = Wheels(base.capture, settings(**BASE, **JOINTS), "", 0)
    pilot.metres_per_count = 0.05
    if lidar and is_mounted:
        x, y, yaw = robot.physics.settings.sim.lidar_place
        around.mounting = Mounting(-complex(x, y) * cmath.exp(-1j * yaw), cmath.exp(-1j * yaw))
    return pilot, robot


def test_legs_end_where_they_should_at_rest_and_the_lidar_follows():
    pilot, robot = pilot_of()
    for leg in (pilot.limits.straight(0.5), pilot.limits.spin(1.5), pilot.limits.curve(0.4, -0.6)):
        start, move = robot.path[-1], pilot.follow(leg)
        step = start.inverse().then(robot.path[-1])
        way = math.hypot(step.x, step.y), step.yaw
        assert way == approx((leg.linear * leg.seconds, leg.angular * leg.seconds), abs=0.15)
        assert move.end is End.DONE and move.commanded == approx(way, abs=0.02)
        assert move.counts.mean() * 0.05 == approx(way[0], abs=0.02)
        assert move.sighting.turned == approx(way[1], abs=0.01) and move.sure_sighting
        assert pilot.seen()[1] == approx(abs(way[1]), abs=0.01)
        assert robot.path[-1] == robot.path[-14] and robot.command == (0, 0)
    around, (x, y, yaw) = pilot.surroundings, robot.path[-1]
    assert around.position / around.mounting.forward == approx(complex(x, y), abs=0.02)
    assert around.turn_to(0j) == approx(
        math.remainder(math.atan2(-y, -x) - yaw, math.tau), abs=0.05
    )
    assert pilot.seconds == approx(robot.time - 102, abs=0.05) and pilot.seconds < 9.5


def test_it_learns_its_way_to_stop():
    pilot, robot = pilot_of(lidar=False)
    assert pilot.follow(pilot.limits.straight(0.5)).sure_sighting is None
    first = robot.path[-1].x
    pilot.follow(pilot.limits.straight(0.5))
    assert abs(robot.path[-1].x - first - 0.5) < 0.006 < first - 0.5
    assert 0.2 < pilot.response.stop_time < 0.5


@pytest.mark.parametrize("is_mounted", [True, False])
def test_a_straight_ends_before_a_wall(is_mounted):
    pilot, robot = pilot_of(ahead=1.0, is_mounted=is_mounted)
    assert pilot.follow(pilot.limits.straight(2)).end is End.OBSTACLE
    assert 0.35 < robot.path[-1].x < 0.56


@pytest.mark.parametrize(("is_mounted", "end"), [(True, End.OBSTACLE), (False, End.DONE)])
def test_it_does_not_turn_with_a_wall_within_its_radius(is_mounted, end):
    pilot, _ = pilot_of(ahead=1.0, is_mounted=is_mounted)
    pilot.radius = 1.1
    assert pilot.follow(pilot.limits.spin(0.5)).end is end


def test_what_has_left_the_lidars_view_is_remembered():
    pilot, robot = pilot_of(ahead=1.0)
    step = robot.step

    def with_a_narrow_view():
        messages = step()
        for scan in (message for topic, message in messages if topic == "scan"):
            scan.ranges, scan.angle_min = [*scan.ranges[-70:], *scan.ranges[:70]], math.radians(-70)
        return messages

    robot.step = with_a_narrow_view
    pilot.follow(pilot.limits.spin(2.6))
    assert pilot.surroundings.nearest() == approx(1.0, abs=0.06)
    to_the_wall = pilot.surroundings.mounting.forward * cmath.exp(-1j * robot.path[-1].yaw)
    assert pilot.surroundings.free_way(to_the_wall, 0.2) == approx(0.8, abs=0.06)


def test_an_echo_that_stays_in_a_turn_is_the_robots_own():
    pilot, robot = pilot_of()
    ranges = robot.physics.ranges
    robot.physics.ranges = lambda: np.where(abs(np.arange(360) - 8) < 4, 0.15, ranges())
    pilot.base.capture.forget()
    pilot.rest()
    around = Surroundings(pilot.base.capture, "/scan")
    around.mounting, pilot.surroundings = pilot.surroundings.mounting, around
    pilot.follow(pilot.limits.spin(1))
    assert around.own_echoes == 0
    around.confirm_own_echoes()
    assert around.own_echoes == 1 and pilot.follow(pilot.limits.straight(0.3)).end is End.DONE


@pytest.mark.parametrize(
    ("spins", "dead", "seconds"), [(0, {0}, 2.5), (1, {1}, 2.5), (1, {0, 1}, 12)]
)
def test_a_wheel_that_does_not_count_is_named_after_a_time(spins, dead, seconds):
    pilot, robot = pilot_of(lidar=False)
    robot.dead = dead
    sides = " and the ".join(("left", "right")[side] for side in dead)
    with pytest.raises(DiffOdomError, match=f"^the {sides} wheel is driven"):
        pilot.follow(pilot.limits.spin(6) if spins else pilot.limits.straight(2))
    assert seconds < pilot.seconds < seconds + 2 and robot.command == (0, 0)


def test_a_straight_that_may_scrub_is_tried_again_although_one_wheel_has_counted():
    pilot, robot = pilot_of(lidar=False)
    robot.dead = {0}
    with pytest.raises(DiffOdomError, match=r"^the left wheel is driven"):
        pilot.follow(pilot.limits.straight(8), may_scrub=True)
    assert 10 < pilot.seconds < 15 and robot.command == (0, 0)


def test_time_ends_a_leg_whose_counts_say_far_too_little():
    pilot, robot = pilot_of(lidar=False)
    pilot.metres_per_count /= 100
    pilot.follow(pilot.limits.straight(0.2))
    assert robot.path[-1].x == approx(0.2 * 6.5, abs=0.03)


@pytest.mark.parametrize(("min_velocity", "end"), [(None, 0.08), (0.0, 0.2)])
def test_it_backs_off_if_it_may_when_its_wheels_turn_and_the_lidar_stands(min_velocity, end):
    pilot, robot = pilot_of(ahead=0.9)
    pilot.limits.linear = AxisLimits(min_velocity=min_velocity)
    simulation = robot.physics.simulation

    def hold():
        if simulation.pose.x > 0.2:
            simulation.pose = robot.path[-1] = robot.path[-2]

    pilot.base.on_step = hold
    assert pilot.follow(pilot.limits.straight(2)).end is End.SLIP
    assert robot.path[-1].x == approx(end, abs=0.04) and pilot.seconds < 6
    assert pilot.radius == approx(0.7, abs=0.03)


@pytest.mark.parametrize(
    ("is_silent", "complaint"),
    [
        (lambda t: 1 < t < 4, ""),
        (lambda t: t > 1, "fallen silent"),
        (lambda t: t % 2 > 0.2, "again"),
    ],
)
def test_it_stands_while_the_lidar_is_silent(is_silent, complaint):
    pilot, robot = pilot_of(ahead=6.0)
    step = robot.step
    robot.step = lambda: [m for m in step() if m[0] != "scan" or not is_silent(robot.time - 102)]
    if complaint:
        with pytest.raises(DiffOdomError, match=complaint):
            pilot.follow(pilot.limits.straight(4 if "again" in complaint else 0.6))
        assert 7 < pilot.seconds < 14
    else:
        pilot.follow(pilot.limits.straight(0.6))
        assert robot.path[220] == robot.path[295] and robot.path[-1].x == approx(0.6, abs=0.04)


def test_a_key_sends_a_stop_at_once():
    pilot, robot = pilot_of(lidar=False)
    pilot._user.wants_a_stop = lambda: robot.time > 103
    with pytest.raises(DiffOdomError, match="key"):
        pilot.follow(pilot.limits.straight(2))
    pilot.base.wait()
    assert robot.command == (0, 0)


def board_pilot():
    robot = Robot(Rolling(BASE | BOARD, walls_at(1.0), 0), "board", Wiring(None), True, False)
    base, motors = OfflineBase(robot), settings(WheelSpeedSettings, **BASE | BOARD)
    base.start_motors(motors, False)
    around, user = Surroundings(base.capture, "/scan"), Person(lambda: robot.path, 0.3, 0)
    pilot = Pilot(base, user, BoardMotors(motors), Limits(motors, 0.05), NoRawCounts(), around, 0.2)
    counts = {"left_encoder": TICK_TOPICS[0], "right_encoder": TICK_TOPICS[1]}
    pilot.wheels = Wheels(base.capture, settings(**BASE, **counts, ticks_per_revolution=360), "", 0)
    pilot.metres_per_count = math.tau * 0.05 / 360
    return pilot, robot


def test_a_pulse_lasts_as_long_as_it_is_asked_to_and_ends_before_a_wall():
    pilot, robot = board_pilot()
    move = pilot.pulse(lambda elapsed: (0.5, 0.5) if elapsed < 0.5 else None, rests=True)
    assert move.end is End.DONE and robot.path[-1].x == approx(0.09, abs=0.02)
    assert robot.path[-1] == approx(robot.path[-5], abs=1e-3) and not any(robot.command)
    move = pilot.pulse(lambda elapsed: (0.5, 0.5) if elapsed < 9 else None, rests=True)
    assert move.end is End.OBSTACLE and 0.35 < robot.path[-1].x < 0.56


def test_a_boards_leg_reaches_the_pace_by_its_counts():
    pilot, robot = board_pilot()
    pilot.motors.wheels = [Motor(0, 1, 0.4), Motor(1, 1, 0.4)]
    assert pilot.follow(pilot.limits.spin(7)).end is End.DONE
    rates = np.diff(np.unwrap([pose.yaw for pose in robot.path])) / 0.02
    assert rates.max() == approx(1.0, abs=0.1) and rates.sum() * 0.02 == approx(7, abs=0.3)


def test_the_way_to_stop_takes_no_more_than_a_third_off_a_leg():
    pilot, robot = pilot_of(lidar=False)
    follow, commands = robot.physics.follow, [(0.0, 0.0)] * 40
    robot.physics.follow = lambda *command: commands.append(command) or follow(*commands.pop(0))
    pilot.follow(pilot.limits.straight(0.3))
    assert robot.path[-1].x > 0.45 and pilot.response.coast == approx(0.5)


def test_with_an_unknown_mounting_it_sees_where_it_goes_from_any_place():
    pilot, robot = pilot_of(ahead=1.5, is_mounted=False)
    for leg in (pilot.limits.straight(0.5), pilot.limits.spin(math.pi / 2)):
        pilot.follow(leg)
    assert pilot.follow(pilot.limits.straight(3)).end is End.OBSTACLE
    assert 1.5 < robot.path[-1].y < 1.9
    pilot.follow(pilot.limits.spin(-math.pi / 2))
    assert pilot.follow(pilot.limits.straight(3)).end is End.OBSTACLE
    assert 0.9 < robot.path[-1].x < 1.2


def test_with_a_known_mounting_it_does_not_start_toward_a_near_wall():
    pilot, robot = pilot_of(ahead=0.75)
    pilot.radius = 0.5
    assert pilot.follow(pilot.limits.straight(1)).end is End.OBSTACLE and not robot.path[-1].x


def test_before_the_wheels_are_known_the_commands_end_a_leg_and_a_rest_is_short():
    pilot, _ = pilot_of(lidar=False)
    pilot.wheels = None
    pilot.rest()
    assert pilot.seconds == approx(0.6, abs=0.05)
    assert pilot.follow(pilot.limits.curve(0.5, 0.5)).commanded == approx((0.52, 0.52), abs=0.02)


def test_a_pulse_ends_when_the_lidar_is_silent_and_waits_for_it():
    pilot, robot = board_pilot()
    step = robot.step
    robot.step = lambda: [m for m in step() if m[0] != "scan" or robot.time > 105]
    assert pilot.pulse(lambda elapsed: (0.3, 0.3), rests=False).end is End.SILENCE
    assert robot.time == approx(105, abs=0.15) and not any(robot.command)


@pytest.mark.parametrize("is_held_up", [False, True])
def test_a_silence_is_put_down_to_this_computer_only_if_that_was_held_up(is_held_up):
    pilot, robot = pilot_of()
    robot.has_lidar, pilot.base.capture.stalled = False, is_held_up
    with pytest.raises(DiffOdomError) as error:
        pilot.follow(pilot.limits.straight(1))
    assert ("this computer" in str(error.value)) == is_held_up
