import math

import pytest

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import load, translate
from diff_odom.core.settings.parameters import OdometrySettings, WheelSpeedSettings

from support.odometry import ROBOT, settings


def test_integers_are_accepted_for_floats_and_a_name_for_a_list():
    loaded = settings(wheel_separation=1, initial_pose=[0, 0, 0], left_wheel_names="port")
    assert repr((loaded.wheel_separation, loaded.initial_pose)) == "(1.0, (0.0, 0.0, 0.0))"
    assert loaded.left_wheel_names == ("port",)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("wheel_radius", value) for value in (0, -1, math.nan, math.inf, True, "0.1 m", 10**400)),
        ("right_wheel_names", ["left_wheel_joint"]),
        ("left_wheel_names", []),
        ("base_frame_id", "/odom"),
        ("odom_frame_id", ""),
        ("integrator", "euler"),
        ("initial_pose", [0, 0]),
        ("pose_covariance_diagonal", [1, 1, 1, 1, 1, -1]),
        ("enable_odom_tf", 1),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_value_is_refused_by_name(name, value):
    with pytest.raises(DiffOdomError, match=name):
        settings(**{name: value})


def test_the_geometry_is_required():
    with pytest.raises(DiffOdomError, match="wheel_radius and wheel_separation must be set"):
        load(OdometrySettings, {})


def test_ticks_per_second_need_the_ticks():
    with pytest.raises(DiffOdomError, match="ticks_per_revolution"):
        settings(WheelSpeedSettings, output_unit="ticks/s")


def test_base_width_is_the_separation():
    assert translate({"base_width": 2}) == ({"wheel_separation": 2}, [])
    assert translate({"base_width": 2, "wheel_separation": 2.0}) == ({"wheel_separation": 2}, [])
    with pytest.raises(DiffOdomError, match="one parameter"):
        translate({"base_width": 2, "wheel_separation": 3})


@pytest.mark.parametrize(
    ("prefix", "frames"), [("", ("odom", "base_link")), ("/r1/", ("r1/odom", "r1/base_link"))]
)
def test_frames_have_no_stray_slashes(prefix, frames):
    assert settings(odom_frame_id="/odom", tf_frame_prefix=prefix).frames == frames


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("wheel_seperation_multiplier", "wheel_separation_multiplier"),
        ("enable_odom_TF", "enable_odom_tf"),
    ],
)
def test_a_slip_of_the_pen_gets_the_right_spelling(typed, meant):
    values, (warning,) = translate({typed: 1})
    assert not values
    assert f"did you mean '{meant}'" in warning


def test_keys_of_our_other_nodes_and_of_ros_are_no_mistake():
    assert translate({"cmd_vel_timeout": 1, "sim.seed": 1, "use_sim_time": True})[1] == []


def test_a_block_from_diff_drive_controller_gives_the_limits_that_it_means():
    values, (warning,) = translate(
        {
            **ROBOT,
            "wheels_per_side": 1,
            "linear.x.has_velocity_limits": True,
            "linear.x.max_velocity": 1.0,
            "linear.x.min_velocity": math.nan,
            "linear.x.max_deceleration": -2.7,
            "linear.x.max_jerk": 0.0,
            "angular.z.has_velocity_limits": False,
            "angular.z.max_velocity": 0.0,
            "angular.z.min_acceleration": -3.0,
        }
    )
    loaded = load(WheelSpeedSettings, values)
    assert (loaded.linear.max_velocity, loaded.linear.min_velocity) == (1, None)
    assert (loaded.linear.max_deceleration, loaded.linear.max_jerk) == (2.7, math.inf)
    assert (loaded.angular.max_velocity, loaded.angular.max_deceleration) == (None, 3)
    assert "no effect" in warning and "wheels_per_side" in warning
