import pytest
from pytest import approx

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import load, translate
from diff_odom.core.settings.parameters import NODE_SETTINGS, OdometrySettings
from diff_odom.logs.parameter_file import read_parameters, write_parameters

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
