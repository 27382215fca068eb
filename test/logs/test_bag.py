import math

import pytest
from pytest import approx

pytest.importorskip("rosbags")

from support.bags import BagWriter
from support.command import flags
from support.odometry import ROBOT

REPLAY = ["replay", *flags(ROBOT)]


def quarter_circle(path, kind):
    """Of radius 0.25 m. Returns the bag and its file."""
    path = path.with_suffix(".bag") if kind == "bag" else path
    with BagWriter(path, kind) as bag:
        for step in range(101):
            yaw = math.pi / 2 * step / 100
            bag.joints(10 + step / 50, [0, 5 * yaw])
            if step % 10 == 0:  # in a frame of its own, turned by a right angle
                x, y = 0.25 * math.sin(yaw), 0.25 * (1 - math.cos(yaw))
                bag.pose(10 + step / 50, 7 - y, 3 + x, yaw + math.pi / 2)
    return path, path if kind == "bag" else next(path.glob(f"*.{kind}"))


@pytest.mark.parametrize("kind", ["mcap", "db3", "bag"])
def test_a_bag_is_read_as_a_folder_or_as_a_bare_file(command, tmp_path, kind):
    bag, file = quarter_circle(tmp_path / "drive", kind)
    results = command.lines(*REPLAY, bag, file, "--reference", "truth")
    if bag.is_dir():
        (bag / "metadata.yaml").unlink()
        results += command.lines(*REPLAY, bag, file, "--reference", "/truth")
    for result in results:
        assert [result[key] for key in ("samples", "x", "y")] == approx([101, 0.25, 0.25])
        assert result["distance"] == approx(math.pi / 8)
        assert result["max_position_error"] < 1e-9
        assert not result["warnings"]


@pytest.mark.parametrize("kind", ["mcap", "db3", "bag"])
@pytest.mark.parametrize(("share", "cause"), [(0, "empty"), (0.6, "cut off")])
def test_a_cut_off_bag_is_refused_and_nothing_is_written(command, tmp_path, kind, share, cause):
    _, file = quarter_circle(tmp_path / "drive", kind)
    data = file.read_bytes()
    file.write_bytes(data[: int(len(data) * share)])
    assert cause in command.refusal(*REPLAY, file, "-o", "out.csv")
    assert not list(tmp_path.glob("*out.csv*"))


def test_a_wrong_path_is_named(command, tmp_path):
    assert "nowhere: no such file" in command.refusal(*REPLAY, "nowhere")
    assert "no bag" in command.refusal(*REPLAY, tmp_path)


def test_of_several_topics_the_user_chooses(command, tmp_path):
    with BagWriter(tmp_path / "two") as bag:
        for time in (1, 2):
            bag.joints(time, [time, time], "/base/joint_states")
            bag.joints(time, [0], "/arm/joint_states", ["elbow"])
    assert "/arm/joint_states, /base/joint_states" in command.refusal(*REPLAY, "two")
    assert command.json(*REPLAY, "two", "--topic", "/base/joint_states")["x"] == approx(0.1)
    refusal = command.refusal(*REPLAY, "two", "--topic", "/arm/joint_states")
    assert "['elbow']" in refusal
    assert "left_wheel_names" in refusal
