"""Parameters, at start-up and while a node runs."""

import pytest
from pytest import approx
from rcl_interfaces.srv import DescribeParameters, GetParameters

from diff_odom.core.settings.declaration import declarations
from diff_odom.core.settings.parameters import NODE_SETTINGS

from support.bench import Bench
from support.data import ROOT


def with_file(stage, tmp_path, text, node="odometry_node"):
    (tmp_path / "robot.yaml").write_text(text)
    return stage.start(node, robot={}, extra=["--params-file", tmp_path / "robot.yaml"])


@pytest.mark.parametrize(
    "assignment",
    [
        "wheel_radius:=0",
        "wheel_radius:=.nan",
        "wheel_radius:=true",
        "right_wheel_names:=left_wheel_joint",
        "base_frame_id:=odom",
        "base_width:=0.6",
    ],
)
def test_a_bad_value_is_refused_by_name(stage, assignment):
    process = stage.start("odometry_node", extra=["-p", assignment])
    assert process.wait() == 2
    assert assignment.partition(":=")[0] in process.log


def test_a_file_under_the_wrong_key_is_explained(stage, tmp_path):
    text = "odom: {ros__parameters: {wheel_radius: 0.1, wheel_separation: 0.5}}"
    process = with_file(stage, tmp_path, text)
    assert process.wait() == 2
    assert "wheel_radius" in process.log
    assert f"{stage.namespace}/odometry_node" in process.log


def test_a_list_that_ros_cannot_parse_gets_a_hint(stage):
    process = stage.start("odometry_node", extra=["-p", "initial_pose:=[0, 0, 1.5]"])
    assert process.wait() == 2
    assert "0.0" in process.log


def test_a_misspelt_key_is_pointed_out_and_another_nodes_is_not(stage):
    values = {"wheel_seperation_multiplier": 1.1, "enable_odom_TF": False, "cmd_vel_timeout": 1}
    log = stage.start("odometry_node", values).wait_for_log("Reading").log
    assert "'wheel_separation_multiplier'?" in log
    assert "'enable_odom_tf'?" in log
    assert "cmd_vel_timeout" not in log


@pytest.mark.parametrize(
    ("node", "file"),
    [
        *((node, "config/full.yaml") for node in NODE_SETTINGS),
        *((node, "test/stored/robot_8210975.yaml") for node in NODE_SETTINGS),
        ("odometry_node", "config/basic.yaml"),
        ("odometry_node", "test/stored/robot.yaml"),
        ("odometry_node", "test/stored/robot_05189db.yaml"),
        ("wheel_speeds_node", "test/stored/robot_cc92c98.yaml"),
    ],
)
def test_every_node_starts_on_our_files_and_describes_its_parameters(stage, tmp_path, node, file):
    process = with_file(stage, tmp_path, (ROOT / file).read_text(), node)
    process.wait_for_log("Reading")
    declared = list(declarations(NODE_SETTINGS[node]))
    names = [declaration.name for declaration in declared]
    answer = stage.call(DescribeParameters, f"{node}/describe_parameters", names=names)
    assert len(answer.descriptors) == len(declared)
    for declaration, descriptor in zip(declared, answer.descriptors):
        assert declaration.help in descriptor.description
    assert "parameter" not in process.log


def test_a_change_applies_from_the_next_step_or_is_refused_with_the_reason(stage):
    bench = Bench(stage)
    bench.play("1:0,0 11:100,100")
    for values, reason in [
        ({"wheel_radius": -1.0}, "wheel_radius must be"),
        ({"wheel_radius": 0.2, "integrator": "euler"}, "integrator must be"),
        ({"odom_frame_id": "map"}, "restart"),
        ({"use_sim_time": True}, "restart"),
    ]:
        result = stage.set_parameters("odometry_node", values)
        assert not result.successful
        assert reason in result.reason
    assert stage.set_parameters("odometry_node", {"wheel_radius": 0.11}).successful
    bench.play("12:101,101")
    assert bench.pose.x == approx(10.11)


def test_base_width_is_the_separation_by_another_name(stage):
    bench = Bench(stage)
    assert stage.set_parameters("odometry_node", {"base_width": 1}).successful
    answer = stage.call(GetParameters, "odometry_node/get_parameters", names=["wheel_separation"])
    bench.play("1:0,0 2:-1,1")
    assert (answer.values[0].double_value, bench.pose.yaw) == approx((1, 0.2))


def test_odd_spellings_start_it_and_a_tilde_is_the_namespace(stage, tmp_path):
    text = """
/**:
  ros__parameters:
    wheel_radius: 0.1
    wheel_separation: 0.5
    pose_covariance_diagonal: []
    twist_covariance_diagonal: ~
    ticks_per_revolution: 1_440
    tf_frame_prefix: "~"
"""
    with_file(stage, tmp_path, text).wait_for_log("Reading")
    odometry = Bench(stage, start=False).play("1:0,0 2:1440,1440")
    assert odometry.header.frame_id == f"{stage.namespace[1:]}/odom"
    assert odometry.pose.pose.position.x == approx(0.628319)
    # As `ros2 param load` sends what `ros2 param dump` wrote.
    loaded = {"imu_noise": "1e-05", "pose_covariance_diagonal": "None", "tf_frame_prefix": "~"}
    assert stage.set_parameters("odometry_node", loaded).successful
