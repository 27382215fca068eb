"""`serial_board_node` as a process, against a board on a pseudo-terminal."""

import fcntl
import itertools
import math
import os
import re
import signal
import subprocess
import sys

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from pytest import approx
from std_msgs.msg import Int16, Int32

from diff_odom.messages.readings import planar_pose

from support.manual import BOARD
from support.ros import wait_until


def start_robot(stage, board):
    values = BOARD | {"serial_port": str(board.link)}
    names = ("odometry_node", "wheel_speeds_node", "serial_board_node")
    return [stage.start(name, robot=values) for name in names]


def drive(stage, linear, until):
    publisher, command = stage.publisher(Twist, "cmd_vel"), Twist()
    command.linear.x = linear
    stage.repeat(lambda: publisher.publish(command), until)


def stream_duties(stage, board):
    """Returns the timer that sends them, once the motors run."""
    publishers = [stage.publisher(Int16, f"{side}_wheel_command") for side in ("left", "right")]
    timer = stage.node.create_timer(0.02, lambda: [p.publish(Int16(data=150)) for p in publishers])
    wait_until(lambda: board.duties and board.duties[-1][1] == "o 150 150")
    return timer


def position(odometry):
    return planar_pose(odometry[-1].pose.pose)


def test_a_board_that_starts_late_and_answers_badly_is_driven_without_alarm(stage, serial_board):
    board = serial_board(deaf=2.0)
    odometry, ticks = stage.listen(Odometry, "odom"), stage.listen(Int32, "left_ticks")
    nodes = start_robot(stage, board)
    drive(stage, 0.2, lambda: board.simulation.pose.x > 0.2)
    assert not any("WARN" in node.log for node in nodes)
    # The odometry may have been matched late, and have missed the first travel.
    drive(stage, 0.0, lambda: odometry and abs(board.simulation.twist[0]) < 1e-4)
    seen = len(odometry)
    wait_until(lambda: len(odometry) > seen + 10)
    origin = board.simulation.pose.then(position(odometry).inverse())
    board.faults = 0.03
    drive(stage, 0.2, lambda: board.simulation.pose.x > 1)
    wait_until(lambda: origin.then(position(odometry)) == approx(board.simulation.pose, abs=0.01))
    assert {(0, message.data) for message in ticks} <= board.counts
    assert all(re.fullmatch(r"e|o -?\d+ -?\d+", text) for _, text in board.requests)
    assert "stopped" not in nodes[1].log


def test_after_the_cable_is_put_back_the_motors_stand_and_the_pose_goes_on(stage, serial_board):
    board = serial_board()
    odometry, reports = stage.listen(Odometry, "odom"), stage.listen(DiagnosticArray, "diagnostics")
    start_robot(stage, board)
    drive(stage, 0.2, lambda: odometry and position(odometry).x > 0.15)
    board.unplug()
    wait_until(lambda: any("serial_port" in each.status[0].message for each in reports))
    before, seen, asked = position(odometry), len(odometry), len(board.requests)
    board.plug_in()
    wait_until(lambda: len(odometry) > seen + 10)
    assert board.requests[asked][1] == "o 0 0"
    assert math.dist(position(odometry), before) < 0.01


def test_a_count_that_has_lost_a_digit_is_not_published(stage, serial_board):
    board, ticks = serial_board(), stage.listen(Int32, "left_ticks")
    whole, spoilt = b"OK\r\n52000 52000\r\n", b"OK\r\n5000 52000\r\n"
    answers = itertools.cycle([whole] * 9 + [spoilt])
    board.reply = lambda words: next(answers) if words == ["e"] else b""
    stage.start("serial_board_node", robot={"serial_port": str(board.link)})
    wait_until(lambda: len(ticks) > 30)
    assert {message.data for message in ticks} == {52000}


@pytest.mark.parametrize("end", ["commands", signal.SIGTERM, signal.SIGINT])
def test_the_motors_stop_long_before_the_firmwares_watchdog(stage, serial_board, end):
    board = serial_board()
    node = stage.start("serial_board_node", robot={"serial_port": str(board.link)})
    timer = stream_duties(stage, board)
    if end == "commands":
        seen = len(board.duties)
        timer.cancel()
        wait_until(lambda: board.duties[-1][1] == "o 0 0")
        assert [text for _, text in board.duties[seen:]].index("o 0 0") <= 0.6 / 0.03
    else:
        assert node.stop(end) == 0
        wait_until(lambda: board.duties[-1][1] == "o 0 0")


@pytest.mark.parametrize("trouble", ["floods", "blocks"])
def test_a_port_that_floods_or_blocks_gets_a_stop(stage, serial_board, trouble):
    board = serial_board()
    node = stage.start("serial_board_node", robot={"serial_port": str(board.link)})
    stream_duties(stage, board)
    board.answer, board.reads = b"x" * 3000, trouble == "floods"
    node.wait_for_log("stopped answering")
    seen, board.reads = len(board.duties), True
    wait_until(lambda: len(board.duties) > seen + 12)
    assert board.duties[-1][1] == "o 0 0"


@pytest.mark.parametrize(
    ("trouble", "cure"),
    [("absent", "Ports that exist"), ("in use", "is in use"), ("other baud rate", "baud_rate")],
)
def test_it_names_the_cause_and_keeps_trying(stage, serial_board, trouble, cure):
    board, ticks = serial_board(), stage.listen(Int32, "left_ticks")
    with open(os.open(board.link, os.O_RDWR | os.O_NOCTTY)) as other_program:
        if trouble == "absent":
            board.unplug()
        elif trouble == "in use":
            fcntl.flock(other_program, fcntl.LOCK_EX)
        else:
            board.answer = b"\xf8\x80\x00\x78"
        stage.start("serial_board_node", robot={"serial_port": str(board.link)}).wait_for_log(cure)
    assert not ticks
    board.answer = None
    if trouble == "absent":
        board.plug_in()
    wait_until(lambda: ticks)


def test_a_port_that_another_process_has_open_is_left_alone(stage, serial_board):
    board = serial_board()
    with open(os.open(board.link, os.O_RDWR | os.O_NOCTTY)) as port:
        lidar = subprocess.Popen(["sleep", "60"], stdin=port)
    try:
        node = stage.start("serial_board_node", robot={"serial_port": str(board.link)})
        node.wait_for_log(f"in use by sleep, process {lidar.pid}")
    finally:
        assert not board.requests
        lidar.kill()
        lidar.wait()


def test_ctrl_z_stops_the_motors_before_the_node_sleeps(stage, serial_board):
    board = serial_board()
    node = stage.start("serial_board_node", robot={"serial_port": str(board.link)})
    stream_duties(stage, board)
    node.popen.send_signal(signal.SIGTSTP)
    wait_until(lambda: board.duties[-1][1] == "o 0 0")
    node.popen.send_signal(signal.SIGCONT)
    wait_until(lambda: board.duties[-1][1] == "o 150 150")


def test_a_chatty_board_that_restarts_is_followed_and_its_restarts_are_counted(stage, serial_board):
    board = serial_board()
    plain = board.reply
    board.reply = lambda words: plain(words).replace(b"\r", b"") + b"debug" * 20 + b"\n"
    odometry, reports = stage.listen(Odometry, "odom"), stage.listen(DiagnosticArray, "diagnostics")
    start_robot(stage, board)
    wait_until(lambda: odometry)  # or its first travel would be missed
    publisher, command = stage.publisher(Twist, "cmd_vel"), Twist()
    command.linear.x = 0.15
    timer = stage.node.create_timer(0.05, lambda: publisher.publish(command))
    for restarts in range(3):
        wait_until(lambda: board.simulation.pose.x > 0.12 * (restarts + 1))  # noqa: B023
        board.restart(0.2)
    wait_until(lambda: any("3 times" in each.status[0].message for each in reports))
    timer.cancel()
    wait_until(lambda: position(odometry).x == approx(board.simulation.pose.x, abs=0.05))
    assert any("power supply" in each.status[0].message for each in reports)


def test_without_pyserial_it_names_the_package(stage, tmp_path):
    code = "import sys; sys.modules['serial'] = None; from diff_odom.nodes.main import run;"
    code += "sys.exit(run('serial_board_node'))"
    arguments = stage.ros_arguments({"serial_port": str(tmp_path / "none")})
    node = stage.run([sys.executable, "-c", code, *arguments])
    assert node.wait() == 2 and "python3-serial" in node.log


def test_a_file_that_does_not_fit_the_board_is_refused(stage, tmp_path):
    node = stage.start("wheel_speeds_node", {"serial_port": str(tmp_path / "none")})
    assert node.wait() == 2 and "output_type: Int16" in node.log
