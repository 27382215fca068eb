"""Random parameter files with random changes, judged by rcl's own parser."""

import os
import random

import rclpy
import yaml

from diff_odom.core.settings.controller import CONTROLLER_LENGTHS
from diff_odom.core.settings.loading import declared_by
from diff_odom.core.settings.parameters import NODE_SETTINGS
from diff_odom.parameter_files.writing import write_parameters

NODES = ("odometry_node", "wheel_speeds_node", "amcl", "diff_cont")
SEED = 1000 * int(os.environ.get("DIFF_ODOM_SEED", "0"))
VALUES = {
    "wheel_noise": lambda pick: pick.choice([1e-6, 0.25, 3.0]),
    "wheel_separation_multiplier": lambda pick: round(pick.uniform(0.5, 2), 6),
    "left_wheel_names": lambda pick: pick.sample(["a", "b c", "on", "12", "ü"], pick.randint(1, 2)),
    "base_frame_id": lambda pick: pick.choice(["base", "no", "a: b", "#1"]),
    "invert_left_encoder": lambda pick: pick.random() < 0.5,
    "linear.x.max_velocity": lambda pick: pick.choice([0.5, 1.25]),
    "initial_pose": lambda pick: [0.0, pick.choice([1.5, -2.0]), 0.0],
}


def random_values(pick):
    return {name: VALUES[name](pick) for name in pick.sample(sorted(VALUES), pick.randint(1, 5))}


def random_text(pick):
    """Sections in the styles of people and of `ros2 param dump`, some of them twice."""
    sections = []
    names = ["/**", *NODES, "/odometry_node", "/**/odometry_node"]
    for name in ["/**", *pick.choices(names, k=pick.randint(0, 4))]:
        values = random_values(pick)
        if name != "amcl":
            values |= {"wheel_radius": 0.1, "wheel_separation": 0.5}
        else:
            values.pop("left_wheel_names", None)  # by which it would be a controller
            values["max_beams"] = 60
        if "linear.x.max_velocity" in values and pick.random() < 0.5:
            values["linear"] = {"x": {"max_velocity": values.pop("linear.x.max_velocity")}}
        text = yaml.safe_dump(
            {name: {"ros__parameters": values}},
            default_flow_style=pick.choice([False, False, None]),
            indent=pick.choice([2, 4]),
            width=pick.choice([40, 200]),
            allow_unicode=True,
        )
        lines = [line + pick.choice(["", "", "", "  # why", "\n"]) for line in text.splitlines()]
        sections.append("\n".join(lines if "'a: b'" not in text else text.splitlines()))
    pick.shuffle(sections)
    text = pick.choice(["", "---\n", "# Mine.\n"]) + "\n".join(sections) + pick.choice(["", "\n"])
    return text.replace("\n", pick.choice(["\n", "\r\n"]))


def by_ros(stage, path):
    given = {}
    for name in NODES:
        node = rclpy.create_node(
            name,
            context=stage.context,
            cli_args=["--ros-args", "--params-file", str(path)],
            enable_rosout=False,
            start_parameter_services=False,
        )
        given[name] = {
            key: each.value if isinstance(each.value, str | float | int) else list(each.value)
            for key, each in node._parameter_overrides.items()
        }
        node.destroy_node()
    return given


def test_our_nodes_get_the_changes_and_others_nothing_but_a_controllers_lengths(stage, tmp_path):
    path = tmp_path / "robot.yaml"
    for seed in range(SEED, SEED + 80):
        pick = random.Random(seed)
        text, changes = random_text(pick), random_values(pick)
        path.write_bytes(text.encode())
        before = by_ros(stage, path)
        write_parameters(path, changes, "Changed.")
        after = by_ros(stage, path)
        for node in NODES[:2]:
            cls = NODE_SETTINGS[node]
            assert declared_by(cls, after[node]) == declared_by(cls, before[node] | changes), seed
        if "amcl" in text or "diff_cont" in text:
            lengths = {n: v for n, v in changes.items() if n in CONTROLLER_LENGTHS}
            assert after["amcl"] == before["amcl"], seed
            assert after["diff_cont"] == before["diff_cont"] | (
                lengths if "diff_cont" in text else {}
            ), seed
