import math
from pathlib import Path

import pytest
import yaml
from pytest import approx

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import declared_by, load, translate
from diff_odom.core.settings.parameters import NODE_SETTINGS, OdometrySettings
from diff_odom.parameter_files.editing import with_changes
from diff_odom.parameter_files.reading import ParameterFile, read_parameters
from diff_odom.parameter_files.writing import write_parameters

from support.data import DATA, ROOT, needs_data

OURS = (
    "/**:\n  ros__parameters:\n    wheel_radius: 1e-1  # größer\n    linear: {x: {max_jerk: 2}}\n"
)
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_our_file_is_read_in_any_encoding(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes(OURS.replace("\n", "\r\n").encode(encoding))
    assert read_parameters(tmp_path / "a.yaml") == {"wheel_radius": 0.1, "linear.x.max_jerk": 2}


def test_what_is_written_reads_back(tmp_path):
    values = {"wheel_noise": 1e-6, "left_wheel_names": ["on", "1e3", "a b"], "tf_frame_prefix": ""}
    write_parameters(tmp_path / "a.yaml", values, "A comment.")
    assert read_parameters(tmp_path / "a.yaml") == values


def test_a_file_that_a_release_has_written_opens_whole():
    values, warnings = translate(read_parameters(ROOT / "test/stored/robot.yaml"))
    odometry, speeds, _ = (load(cls, values) for cls in NODE_SETTINGS.values())
    assert (len(values), warnings) == (16, [])
    assert (odometry.separation, *odometry.radii) == approx(
        (0.161154, 0.032998, 0.033002), abs=1e-6
    )
    assert (odometry.wheel_noise, odometry.slip_noise) == (1.5e-6, 4e-6)
    assert speeds.angular.max_acceleration == 5


def test_a_calibrated_file_with_every_key_of_the_second_release_opens_whole():
    stored = read_parameters(ROOT / "test/stored/robot_05189db.yaml")
    values, warnings = translate(stored)
    odometry, speeds, _ = (load(cls, values) for cls in NODE_SETTINGS.values())
    assert (values, len(values), warnings) == (stored, 55, [])
    assert (odometry.separation, *odometry.radii) == approx((0.525443, 0.102032, 0.10005), abs=1e-6)
    assert (odometry.left_encoder, odometry.imu_noise) == ("ticks.data[0]", 1e-5)
    assert (speeds.min_duty, speeds.linear.max_jerk, speeds.speed_control) == (55, 4, False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param("", "is empty", id="empty"),
        pytest.param("- 1", "no 'name: value' pairs", id="a list"),
        pytest.param("a: 1\nb: [\n", "line 3: not valid YAML", id="cut off"),
        pytest.param("a: " + "[" * 5000, "nested deeper", id="deep"),
        pytest.param("#" * 300_000, "longer than the limit", id="long"),
        pytest.param(BOMB, "more values than the limit", id="aliases"),
        pytest.param(
            "a: {ros__parameters: {wheel_radius: 1}}\nb: {ros__parameters: {wheel_radius: 2}}",
            "several robots",
            id="two robots",
        ),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(DiffOdomError, match=cause):
        read_parameters(tmp_path / "a.yaml")


@needs_data
@pytest.mark.parametrize(
    ("name", "radius", "separation"),
    [
        ("diffbot_humble", 0.015, 0.1),
        ("diffbot_chained_jazzy", 0.015, 0.1),
        ("clearpath_husky_a200_humble", 0.1651, 0.555 * 1.875),
        ("clearpath_jackal_j100_jazzy", 0.098, 0.37559 * 1.5),
        ("husarion_panther_wh01", 0.1825, 0.697 * 1.5),
        ("andino_humble", 0.035, 0.137),
        ("webots_turtlebot3", 0.033, 0.16 * 1.112),
    ],
)
def test_diff_drive_controllers_files_are_read_as_robots_ship_them(name, radius, separation):
    (path,) = DATA.glob(f"controller_configs/**/{name}*.y*ml")
    values, warnings = translate(read_parameters(path))
    settings = {cls: load(cls, values) for cls in NODE_SETTINGS.values()}[OdometrySettings]
    assert (*settings.radii, settings.separation) == approx((radius, radius, separation))
    assert not any("did you mean" in warning for warning in warnings)


@needs_data
def test_a_file_without_geometry_is_said_to_lack_it(command):
    (path,) = DATA.glob("controller_configs/**/ros1_husky_noetic*.y*ml")
    assert "lacks this geometry" in command.refusal("replay", "log.csv", "--params", path)


SECTIONS = """\
# My robot.
/**:
  ros__parameters:
    use_sim_time: true
    wheel_radius: 0.1  # worn tyres
    base_width: 0.5
    linear: {x: {max_velocity: 1.0}}

# Indoors.
wheel_speeds_node:
  ros__parameters:
    linear.x.max_velocity: 0.2
    wheel_separation_multiplier: 1.3
amcl: {ros__parameters: {max_beams: 60}}
"""
TWO = "".join(
    f"/r{n}/**: {{ros__parameters: {{wheel_radius: 0.{n}, wheel_separation: 1}}}}\n" for n in (1, 2)
)
CHANGES = {"wheel_separation_multiplier": 1.05, "wheel_noise": 1e-6, "wheel_separation": 0.4}


def opened(tmp_path, text, namespace=None):
    (tmp_path / "a.yaml").write_text(text)
    return ParameterFile(tmp_path / "a.yaml", namespace)


def test_calibration_changes_its_own_values_and_keeps_every_other_line(command):
    Path("in.yaml").write_text(SECTIONS)
    runs = ["--side", 2, "--cw", "-0.03,-0.03", "--ccw", "-0.05,0.05"]
    fitted = command.json("umbmark", "--params", "in.yaml", "-o", "out.yaml", *runs)
    fitted = {name: value for name, value in fitted.items() if "multiplier" in name}
    before, after = ParameterFile(Path("in.yaml")), ParameterFile(Path("out.yaml"))
    for node in ("odometry_node", "wheel_speeds_node"):
        assert after.given_to(node) == before.given_to(node) | fitted
    assert after.values()["linear.x.max_velocity"] == 0.2
    lost = set(SECTIONS.splitlines()) - set(after.text.splitlines())
    assert lost == {"    wheel_separation_multiplier: 1.3"}


@pytest.mark.parametrize(
    "text",
    [
        SECTIONS,
        SECTIONS.replace("\n", "\r\n").rstrip(),
        "{'/**': {ros__parameters: {wheel_radius: 0.1}}}",
        "{odometry_node: {ros__parameters: {wheel_radius: 0.1}}}",
        "r1:\n  odometry_node:\n    ros__parameters:\n      wheel_radius: 0.1\n# The end.",
        "/**:\n  ros__parameters:\n    wheel_radius: 0.1\n    left_wheel_names:\n    - a\n",
        "base_controller:\n  ros__parameters:\n    wheel_radius: 0.1\n    wheel_separation: 9\n",
        "wheel_radius: 0.1",
    ],
)
def test_changes_reach_both_nodes_in_a_file_of_any_shape(tmp_path, text):
    edited = opened(tmp_path, with_changes(opened(tmp_path, text), CHANGES).text)
    for node in ("odometry_node", "wheel_speeds_node"):
        wanted = declared_by(NODE_SETTINGS[node], CHANGES)
        assert len(wanted) > 1 and translate(edited.given_to(node))[0].items() >= wanted.items()
    assert edited.given_to("odometry_node")["wheel_radius"] == 0.1


@pytest.mark.parametrize("more", ["", "/**: {ros__parameters: {wheel_noise: 1.0}}"])
def test_of_two_robots_one_must_be_chosen_and_only_that_one_changes(tmp_path, more):
    with pytest.raises(DiffOdomError, match=r"/r1, /r2.*--namespace"):
        opened(tmp_path, TWO + more)
    other = opened(tmp_path, TWO + more, "r1").values()
    text = with_changes(opened(tmp_path, TWO + more, "r2"), CHANGES).text
    assert opened(tmp_path, text, "/r1").values() == other
    assert opened(tmp_path, text, "/r2").values() == {"wheel_radius": 0.2, **CHANGES}


def test_keys_that_stand_twice_are_merged(tmp_path):
    text = "/**: {ros__parameters: {a: 1, b: {c: 2}, b: {d: 3}}}\n/**: {ros__parameters: {e: 4}}"
    assert opened(tmp_path, text).values() == {"a": 1, "b.c": 2, "b.d": 3, "e": 4}


def test_it_takes_what_the_nodes_take_and_warns_of_what_ros_refuses(tmp_path):
    file = opened(
        tmp_path,
        "/**: {ros__parameters: {wheel_radius: &r 0.1, wheel_separation: *r, max_wheel_speed: inf, "
        "linear.x.max_velocity: NaN, ticks_per_revolution: 1_440, pose_covariance_diagonal: ~, "
        "initial_pose: [0, 0, 1.5], invert_imu: y}}",
    )
    odometry, speeds, _ = (load(cls, file.values()) for cls in NODE_SETTINGS.values())
    assert (odometry.ticks_per_revolution, odometry.pose_covariance_diagonal) == (1440, None)
    assert (speeds.max_wheel_speed, speeds.linear.max_velocity) == (math.inf, None)
    assert odometry.invert_imu
    assert ["alias" in file.warnings[0], "initial_pose" in file.warnings[1]] == [True, True]


UMBMARK = ["umbmark", "--side", 2, "--cw", "-0.03,-0.03", "--ccw", "-0.05,0.05"]
GEOMETRY = "/**:\n  ros__parameters:\n    wheel_radius: 0.1\n    wheel_separation: 0.5\n"


@pytest.mark.parametrize(
    "lines",
    [
        "    left_wheel_names:\n    - a\n    - b\n",
        "    left_wheel_names:\n    wheel_separation_multiplier:\n",
        "    left_wheel_names: &names [a]  # why\n",
        "    left_wheel_names: |\n      a\n\n",
    ],
)
def test_a_value_in_any_style_is_replaced(tmp_path, lines):
    changes = {"left_wheel_names": ["c"], "wheel_separation_multiplier": 1.1}
    text = with_changes(opened(tmp_path, f"{GEOMETRY}{lines}    last: 1\n"), changes).text
    expected = {"wheel_radius": 0.1, "wheel_separation": 0.5, "last": 1, **changes}
    assert yaml.safe_load(text) == {"/**": {"ros__parameters": expected}}


def test_an_edit_that_would_change_more_is_refused_and_the_file_stays(command):
    text = GEOMETRY + "    wheel_separation_multiplier: &one 1.0\n    gain: *one\n"
    Path("a.yaml").write_text(text)
    assert "by hand" in command.refusal(*UMBMARK, "--params", "a.yaml", "-o", "a.yaml")
    assert Path("a.yaml").read_text() == text


def test_an_output_that_exists_is_updated_and_keeps_its_bytes_and_its_mode(command):
    path, old = Path("my robot $(id).yaml"), f"{GEOMETRY}    max_wheel_speed: 3  # größer\n"
    old = old.replace("\n", "\r\n").encode("cp1252")
    path.write_bytes(old)
    path.chmod(0o600)
    for _ in range(2):
        text = command.text(*UMBMARK, "--wheel-radius=0.1", "--base-width=0.5", "-o", path)
    assert "params_file:='my robot $(id).yaml'" in text
    assert old in path.read_bytes() and path.read_bytes().count(b"Calibrated") == 1
    assert path.stat().st_mode & 0o777 == 0o600
    assert read_parameters(path)["wheel_separation_multiplier"] > 1


def test_an_output_that_cannot_be_read_is_left_alone(command):
    Path("in.yaml").write_text(GEOMETRY)
    Path("out.yaml").write_text(GEOMETRY + "   oops: [")
    assert "stays as it is" in command.refusal(*UMBMARK, "--params", "in.yaml", "-o", "out.yaml")


def test_too_many_robots_are_refused(tmp_path):
    text = "".join(f"/r{n}/**: {{ros__parameters: {{wheel_radius: 1}}}}\n" for n in range(1000))
    with pytest.raises(DiffOdomError, match="limit of 100"):
        opened(tmp_path, text)


def opened_whole(release, keys, lengths):
    """The odometry's and the motors' settings, from the file that this release wrote."""
    stored = read_parameters(ROOT / f"test/stored/robot_{release}.yaml")
    values, warnings = translate(stored)
    odometry, speeds, _ = (load(cls, values) for cls in NODE_SETTINGS.values())
    assert (values, len(values), warnings) == (stored, keys, [])
    assert (odometry.separation, *odometry.radii) == approx(lengths, abs=1e-6)
    return odometry, speeds


def test_a_calibrated_file_with_every_key_of_the_third_release_opens_whole():
    odometry, speeds = opened_whole("cc92c98", 64, (0.525073, 0.101001, 0.099013))
    assert (odometry.gyro_multiplier, speeds.linear.max_acceleration_reverse) == (0.99, 0.4)


def test_a_calibrated_file_with_every_key_of_the_fourth_release_opens_whole():
    odometry, speeds = opened_whole("8210975", 70, (0.525265, 0.102016, 0.099032))
    assert (odometry.wheel_noise, speeds.cmd_vel_topic) == (1.99e-06, "cmd_vel")


CONTROLLER = """\
# My controllers.
controller_manager: {ros__parameters: {update_rate: 50}}
diff_cont:
  ros__parameters:
    wheel_radius: 0.1  # by ruler
    wheel_separation: 0.5
    left_wheel_radius_multiplier: -1.0
    linear.x.min_acceleration: -0.7
    pose_covariance_diagonal: [0.1, 0.1, 0.1, 0.1, 0.1, 0.1]
"""


def test_a_controller_gets_only_its_multipliers_and_keeps_a_reversed_wheel(command):
    Path("c.yaml").write_text(CONTROLLER)
    fitted = command.json(*UMBMARK, "--params", "c.yaml", "-o", "c.yaml")
    before, after = yaml.safe_load(CONTROLLER), yaml.safe_load(Path("c.yaml").read_text())
    multipliers = {name: value for name, value in fitted.items() if "multiplier" in name}
    multipliers["left_wheel_radius_multiplier"] *= -1
    theirs = before["diff_cont"]["ros__parameters"] | multipliers
    assert after["diff_cont"]["ros__parameters"] == theirs and "/**" not in after
    assert "# by ruler" in Path("c.yaml").read_text()

    file = ParameterFile(Path("c.yaml"))
    odometry, speeds = (
        load(NODE_SETTINGS[node], translate(file.given_to(node))[0])
        for node in ("odometry_node", "wheel_speeds_node")
    )
    assert odometry.invert_left_encoder and speeds.invert_left_motor
    assert odometry.radii == speeds.radii == approx((0.1, 0.1), rel=0.02)
    assert speeds.linear.max_deceleration == 0.7 and odometry.pose_covariance_diagonal is None


def test_a_file_that_a_release_has_made_of_a_controllers_gives_our_nodes_what_it_did(tmp_path):
    shared = "/**: {ros__parameters: {wheel_radius: 0.1, wheel_separation: 0.5, wheel_noise: 0.1}}"
    file = opened(tmp_path, CONTROLLER + shared)
    assert with_changes(file, {}).text == file.text


ROS_1 = """\
robot:
  hardware: {left_wheel: motor_0, right_wheel: motor_1}
  base_controller:
    type: diff_drive_controller/DiffDriveController
    left_wheel: a
    right_wheel: b
    wheel_radius: 0.1
    wheel_separation: 0.5
"""


def test_a_ros_1_file_is_read_under_a_namespace_and_never_written(command):
    Path("a.yaml").write_text(ROS_1)
    assert read_parameters(Path("a.yaml"))["left_wheel_names"] == "a"
    assert "ROS 1" in command.refusal(*UMBMARK, "--params", "a.yaml", "-o", "a.yaml")
    assert Path("a.yaml").read_text() == ROS_1
    command.text(*UMBMARK, "--params", "a.yaml", "-o", "b.yaml")
    assert read_parameters(Path("b.yaml"))["wheel_separation"] == 0.5
