"""`diff_odom check` on wheel data of every kind, with and without witnesses."""

from pathlib import Path

import pytest
from pytest import approx

from diff_odom.core.model.pose import Pose

from support.boards import SMALL
from support.command import flags
from support.data import DATA, needs_data
from support.odometry import WHEELS
from support.recordings import DRIVE, FOUR, TICK, TICKS, check, joints, record, replays


def ticks(robot):
    robot.numbers("Int32", ["/left_ticks", "/right_ticks"], robot.angles // TICK)


def steps_and_totals(robot):
    robot.array([*robot.steps, *robot.angles // TICK])


def speeds(robot):
    robot.numbers("Float32", ["/left_speed", "/right_speed"], robot.speeds)


def steps(robot):
    robot.numbers("Int16", ["/enc_l", "/enc_r"], robot.steps)


def among_others(robot):
    ticks(robot)
    robot.numbers("Int32", ["/left_motor", "/right_motor"], robot.speeds * 20)
    robot.numbers("Int32", ["/bumper_left", "/bumper_right"], [robot.t % 5 < 1] * 2)
    robot.numbers("Int32", ["/uptime", "/sequence"], [robot.t * 1000, robot.t * 50])


def odometry(robot):
    robot.bag.odometry(robot.t, *Pose(3, -2, 2.5).then(robot.pose))


@pytest.mark.parametrize("seen", ["", "commands", "gyro", "commands gyro"])
@pytest.mark.parametrize(
    ("write", "expected"),
    [
        (steps_and_totals, {"left_encoder": "board.data[2]"}),
        (speeds, {"position_feedback": False}),
        (steps, {"encoder_increments": True}),
        (among_others, {"left_encoder": "left_ticks"}),
        (odometry, {"odom_input": "odom"}),
    ],
)
def test_each_kind_of_wheel_data_gives_a_file_that_replays_the_drive(
    command, write, expected, seen
):
    end = record(write, seen)
    _, parameters, _ = check(command, SMALL if write is speeds and not seen else TICKS)
    assert parameters.items() >= expected.items()
    assert replays(command, end)


def test_counts_that_only_rise_are_directed_by_the_commands(command):
    moves = [each for move in DRIVE for each in (move, (0.5, 0, 0))]
    end = record(lambda robot: robot.numbers("Int32", ["/a", "/b"], robot.rolled), moves=moves)
    assert check(command)[1]["single_channel_encoders"]
    assert replays(command, end)


def test_the_multipliers_apply_to_a_drivers_odometry(command):
    end = record(odometry, "")
    values = {"odom_input": "odom", "base_width": 0.3, "wheel_separation_multiplier": 2}
    assert command.json("replay", "bag", *flags(values))["yaw"] == approx(end.yaw / 2)


def test_with_no_witness_and_no_names_it_lists_the_candidates_and_writes_nothing(command):
    record(lambda robot: robot.numbers("Int32", ["/a", "/b"], robot.angles // TICK), "")
    status, parameters, text = check(command)
    assert (status, parameters, Path("out.yaml").exists()) == (1, {}, False)
    assert "left 'a' and right 'b'" in text and "left 'b' and right 'a'" in text


@pytest.mark.parametrize("spoil", [lambda angle: 0, lambda angle: -angle, lambda a: min(a, 9)])
@pytest.mark.parametrize("named", [False, True])
def test_a_faulty_one_of_four_joints_is_named_and_left_out(command, spoil, named):
    def write(robot):
        robot.bag.joints(robot.t, [spoil(robot.angles[0]), *robot.angles[[1, 0, 1]]], names=FOUR)

    end = record(write)
    names = {"left_wheel_names": FOUR[::2], "right_wheel_names": FOUR[1::2]} if named else {}
    status, parameters, text = check(command, SMALL | names)
    assert (status, parameters["left_wheel_names"]) == (1, [FOUR[2]])
    assert f"Fault: The joint '{FOUR[0]}'" in text and replays(command, end)


@pytest.mark.parametrize("seen", ["gyro", "commands gyro"])
def test_a_skid_steers_separation_gives_way_and_its_ticks_stay(command, seen):
    end = record(ticks, seen, widening=1.9)
    parameters = check(command)[1]
    assert parameters.keys() == {"left_encoder", "right_encoder", "wheel_separation_multiplier"}
    assert replays(command, end, 0.06)


def test_wrong_ticks_give_way_to_two_witnesses(command):
    end = record(ticks)
    assert check(command, TICKS | {"ticks_per_revolution": 250})[1]["ticks_per_revolution"] == 1000
    assert replays(command, end)


def test_a_twitch_measures_no_separation(command):
    record(joints, moves=[(1, 0, 0), (5, 0.25, 0), (0.1, 0.25, 0.5), (5, 0.25, 0)], widening=2)
    _, parameters, text = check(command, SMALL)
    assert not parameters and "separation" not in text


def test_a_slow_simulator_changes_nothing(command):
    record(joints, pace=0.5)
    assert check(command, SMALL)[:2] == (0, {})


def test_two_witnesses_beat_a_gyro_that_reads_double(command):
    record(joints, gyro=2)
    _, parameters, text = check(command, SMALL)
    assert not parameters and "the gyro: /imu turns 2 times as far" in text


def test_joints_on_another_topic_are_not_said_to_fit(command):
    record(lambda robot: robot.bag.joints(robot.t, robot.angles, "/platform/joint_states"))
    status, _, text = check(command, SMALL)
    assert status == 1 and "joint_states:=/platform/joint_states" in text


def test_a_first_file_has_status_0_and_a_second_check_keeps_what_was_added(command):
    wheel = """<link name="{0}"><collision><origin xyz="0 {2} 0"/><geometry>
      <cylinder radius="0.05"/></geometry></collision></link><joint name="{0}" type="continuous">
      <parent link="base"/><child link="{0}"/><origin xyz="0 {1} 0"/><axis xyz="0 1 0"/></joint>"""
    wheels = wheel.format(WHEELS[0], 0.125, 0.025) + wheel.format(WHEELS[1], -0.125, -0.025)
    Path("a.urdf").write_text(f"<robot><sensor:camera/>{wheels}</robot>")
    record(joints)
    status, parameters, _ = check(command, {}, "--urdf", "a.urdf")
    assert (status, parameters["wheel_separation"]) == (0, 0.3)
    text = Path("out.yaml").read_text() + "    max_wheel_speed: 3.0\n"
    Path("out.yaml").write_text(text)
    assert check(command, {})[:2] == (0, {})
    assert Path("out.yaml").read_text() == text


DUCKIEBOT = {"wheel_radius": 0.0318, "wheel_separation": 0.1, "ticks_per_revolution": 135}


@needs_data
@pytest.mark.parametrize(
    ("name", "given", "distance", "yaw"),
    [
        ("duckiebot/D_good.bag", DUCKIEBOT, approx(4.369, abs=0.01), approx(-5.831, abs=0.01)),
        ("duckiebot/pid.bag", DUCKIEBOT, approx(6.486, abs=0.01), approx(6.246, abs=0.01)),
        (
            "hadabot",
            {"wheel_radius": 0.035, "wheel_separation": 0.14},
            approx(1.105, abs=0.065),
            approx(-3.75, abs=0.75),
        ),
    ],
)
def test_other_robots_replay_their_known_paths(command, name, given, distance, yaw):
    pytest.importorskip("rosbags")
    command.run("check", DATA / name, *flags(given), "-o", "out.yaml")
    result = command.json("replay", DATA / name, "--params", "out.yaml")
    assert (result["distance"], result["yaw"]) == (distance, yaw)
