import math
import shutil
import sqlite3

import pytest
from pytest import approx

pytest.importorskip("rosbags")

from support.bags import BagWriter
from support.command import flags
from support.odometry import ROBOT

REPLAY = ["replay", *flags(ROBOT)]


def quarter_circle(path, kind, compression=None):
    """Of radius 0.25 m. Returns the bag and its file."""
    path = path.with_suffix(".bag") if kind == "bag" else path
    with BagWriter(path, kind, compression) as bag:
        for step in range(101):
            yaw = math.pi / 2 * step / 100
            bag.joints(10 + step / 50, [0, 5 * yaw])
            if step % 10 == 0:  # in a frame of its own, turned by a right angle
                x, y = 0.25 * math.sin(yaw), 0.25 * (1 - math.cos(yaw))
                bag.pose(10 + step / 50, 7 - y, 3 + x, yaw + math.pi / 2)
    return path, path if kind == "bag" else next(path.glob(f"*.{kind}*"))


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


@pytest.mark.parametrize(
    ("kind", "share", "cause"),
    [
        ("mcap", 0, "empty"),
        ("mcap", 0.01, "cut off"),
        ("db3", 0.6, "cut off"),
        ("bag", 0.6, "cut off"),
    ],
)
def test_a_bag_with_nothing_whole_is_refused_and_nothing_is_written(
    command, tmp_path, kind, share, cause
):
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


@pytest.mark.parametrize("tail", [b"", bytes(5000)], ids=["cut", "cut, then zeros"])
def test_an_mcap_that_was_cut_off_is_read_as_far_as_it_is_whole(command, tmp_path, tail):
    bag, file = quarter_circle(tmp_path / "drive", "mcap")
    (bag / "metadata.yaml").unlink()
    file.write_bytes(file.read_bytes()[:9000] + tail)
    result = command.json(*REPLAY, bag)
    assert 20 < result["samples"] < 101
    assert result["yaw"] == approx((result["samples"] - 1) * math.pi / 200)
    assert "cut off" in result["warnings"][0]


@pytest.mark.parametrize("kind", ["mcap", "db3"])
@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
def test_names_metadata_and_compression_make_no_difference(command, tmp_path, kind, compression):
    bag, file = quarter_circle(tmp_path / "drive", kind, compression)
    bag = bag.rename(tmp_path / "run#1 a?b 50%25")
    metadata = bag / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("identifier: ", 'identifier: "" # '))
    for result in command.lines(*REPLAY, bag, bag / file.name):
        assert (result["samples"], result["x"], result["warnings"]) == (101, approx(0.25), [])
    (bag / f"drive_1.{kind}").touch()
    assert "drive_1" in command.json(*REPLAY, bag)["warnings"][0]


def test_a_write_ahead_log_is_read_and_left_as_it_is(command, tmp_path):
    bag, file = quarter_circle(tmp_path / "drive", "db3")
    database = sqlite3.connect(file, isolation_level=None)
    rows = database.execute("SELECT * FROM messages WHERE id > 50").fetchall()
    database.execute("DELETE FROM messages WHERE id > 50")
    database.execute("PRAGMA journal_mode=WAL")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
    left = shutil.copytree(bag, tmp_path / "after the power failed")
    database.close()
    before = {path: path.read_bytes() for path in left.iterdir()}
    assert command.json(*REPLAY, left)["samples"] == 101
    assert {path: path.read_bytes() for path in left.iterdir()} == before


def test_a_simulators_bag_gets_no_warning_about_its_clock(command, tmp_path):
    with BagWriter(tmp_path / "sim") as bag:
        bag.delay = 1.7e9
        for step in range(100):
            bag.joints(step / 50, [step / 10] * 2)
    result = command.json(*REPLAY, "sim")
    assert (result["samples"], result["x"], result["warnings"]) == (100, approx(0.99), [])
