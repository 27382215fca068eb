import math
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from pytest import approx

from support.bags import BagWriter
from support.command import flags
from support.data import needs_rosbags
from support.odometry import ROBOT

pytestmark = needs_rosbags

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


def test_an_mcap_with_no_message_index_is_read(command, tmp_path):
    writer = pytest.importorskip("mcap.writer")
    _, file = quarter_circle(tmp_path / "drive", "mcap")
    with file.open("rb") as original, open("bare.mcap", "wb") as copy:
        output = writer.Writer(copy, index_types=writer.IndexType.CHUNK)
        output.start("ros2")
        records = list(pytest.importorskip("mcap.reader").make_reader(original).iter_messages())
        schema, channel, _ = records[0]
        number = output.register_schema(schema.name, schema.encoding, schema.data)
        number = output.register_channel(channel.topic, "cdr", number, channel.metadata)
        for _, _, message in (each for each in records if each[1].id == channel.id):
            output.add_message(number, message.log_time, message.data, message.log_time)
        output.finish()
    assert command.json(*REPLAY, "bare.mcap")["yaw"] == approx(math.pi / 2)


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


def test_the_parts_of_a_split_bag_are_read_in_order(command, tmp_path):
    (tmp_path / "run_0.3").mkdir()
    for part in range(12):
        with BagWriter(tmp_path / f"part{part}") as bag:
            bag.joints(10 + part / 10, [part, part])
        next((tmp_path / f"part{part}").glob("*.mcap")).rename(f"run_0.3/run_0.3_{part}.mcap")
    result = command.json(*REPLAY, "run_0.3")
    assert (result["x"], result["warnings"]) == (approx(1.1), [])


@pytest.mark.parametrize("kind", ["mcap", "db3", "bag"])
def test_a_bag_is_known_by_its_content_and_is_never_an_output(command, tmp_path, kind):
    bag, file = quarter_circle(tmp_path / "drive", kind)
    renamed, data = shutil.copy(file, "log.csv"), file.read_bytes()
    robot = ["--base-width=0.5", "-p", "ticks_per_meter:=10"]
    assert command.json("replay", renamed, *robot)["x"] == approx(0.25)
    for flag in ("-o", "--plot"):
        assert "choose another name" in command.refusal(*REPLAY, bag, flag, file)
    assert "choose another name" in command.refusal("check", bag, "-o", file)
    assert file.read_bytes() == data


def test_topics_that_cannot_be_read_or_only_look_like_ours_spoil_nothing(command, tmp_path):
    with BagWriter(tmp_path / "drive") as bag:
        for name in ("Twist2DStamped", "JointState", "Imu"):
            bag.define(f"vendor/{name}", "float32 v")
        for step in range(10):
            for name in ("Twist2DStamped", "JointState", "Imu"):
                bag.write(f"/{name}", 10 + step / 10, bag.make(f"vendor/{name}", 1.0))
            bag.joints(10 + step / 10, [step, step])
    file = tmp_path / "drive/drive.mcap"
    file.write_bytes(re.sub(rb"(Imu\x07\0\0\0)ros2msg", rb"\1unknown", file.read_bytes()))
    assert b"unknown" in file.read_bytes()
    assert command.json(*REPLAY, "drive")["x"] == approx(0.9)
    assert "left_wheel_joint" in command.run("check", "drive", *flags(ROBOT))[1]


def test_transforms_are_read_from_a_ros_1_bag(command, tmp_path):
    with BagWriter(tmp_path / "drive.bag", "bag") as bag:
        bag.define("tf/tfMessage", "geometry_msgs/TransformStamped[] transforms")
        for step in range(10):
            bag.joints(10 + step / 10, [step, step])
            link = bag.transform(10 + step / 10, "map", "base", step / 10, 0, 0)
            bag.write("/tf", 10 + step / 10, bag.make("tf/tfMessage", [link]))
    result = command.json(*REPLAY, "drive.bag", "--reference", "map:base")
    assert (result["max_position_error"], result["warnings"]) == (approx(0, abs=1e-9), [])


MSG = "# The module counts.\nint32 left\nint32 right\n"
IDL = '#include "a.idl"\nmodule my { module msg { struct Board { int32 left; int32 right; }; }; };'


@pytest.mark.parametrize(("name", "text"), [("Board.msg", MSG), ("Board.idl", IDL)])
def test_a_type_that_the_bag_lacks_comes_from_a_file_or_the_workspace(
    command, tmp_path, monkeypatch, name, text
):
    with BagWriter(tmp_path / "drive", "db3") as bag:
        bag.define("my/Board", MSG)
        for step in range(10):
            bag.write("/board", 10 + step / 10, bag.make("my/Board", step, step))
    with closing(sqlite3.connect("drive/drive.db3", isolation_level=None)) as database:
        database.execute("DROP TABLE message_definitions")  # as Humble records it
        database.execute("UPDATE schema SET schema_version = 3")
    replay = [
        *REPLAY,
        "drive",
        *flags({"left_encoder": "board.left", "right_encoder": "board.right"}),
    ]
    assert "--msg Board.msg" in command.refusal(*replay)
    (tmp_path / "share/my/msg").mkdir(parents=True)
    (tmp_path / "share/my/msg" / name).write_text(text)
    assert command.json(*replay, "--msg", f"share/my/msg/{name}")["x"] == approx(0.9)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert command.json(*replay)["x"] == approx(0.9)


def test_a_marker_that_faces_another_way_is_pointed_out(command, tmp_path):
    with BagWriter(tmp_path / "drive") as bag:
        for step in range(50):
            bag.joints(10 + step / 10, [step / 2] * 2)
            bag.pose(10 + step / 10, step / 20, 0, math.pi / 2)
    (warning,) = command.json(*REPLAY, "drive", "--reference", "/truth")["warnings"]
    assert "90 deg" in warning and "calibrate" in warning
