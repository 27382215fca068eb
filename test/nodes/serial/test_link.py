"""The serial link's guards, against a board on a pseudo-terminal and without a node."""

import os
import subprocess
import termios
import threading
import time

import pytest

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import SerialBoard
from diff_odom.nodes.serial.link import SerialLink
from diff_odom.nodes.serial.port import SerialPort

from support.odometry import settings
from support.ros import wait_until


class Exchange:
    def __init__(self, board, **values):
        self.board, self.counts = board, []
        values = settings(SerialBoard, serial_port=str(board.link), **values)
        self.link = SerialLink(values, threading.RLock(), self.counts.append)

    def until(self, condition, sides=(0, 1)):
        """It commands these sides meanwhile. Returns the s that it took."""
        start = time.monotonic()
        while not condition():
            assert time.monotonic() - start < 15
            for side in sides:
                self.link.command(side, 100 + side)
            time.sleep(max(self.link.poll(), 0))
        return time.monotonic() - start

    def drives(self):
        return bool(self.board.duties) and self.board.duties[-1][1] == "o 100 101"


@pytest.fixture
def exchange(serial_board):
    exchange = Exchange(serial_board())
    yield exchange
    exchange.link.close()


def test_it_drives_only_once_counts_have_come_and_a_stop_is_sent_at_once(exchange):
    assert not exchange.link.is_up and not exchange.link.opens
    exchange.until(exchange.drives)
    link = exchange.link
    assert exchange.board.duties[0][1] == "o 0 0" and link.is_up and link.opens
    assert link.answers == len(exchange.counts) and not (link.fault or link.totals.restarts)
    assert link.poll() <= 0.03
    link.stop()
    wait_until(lambda: not exchange.drives())
    link.poll()
    assert not exchange.drives()


@pytest.mark.parametrize("side", [0, 1])
def test_both_motors_stop_when_the_commands_of_one_end(exchange, side):
    exchange.until(exchange.drives)
    seen = len(exchange.board.duties)
    assert exchange.until(lambda: not exchange.drives(), [side]) > 0.3
    assert len(exchange.board.duties) - seen < 0.6 / 0.03


@pytest.mark.parametrize("side", [0, 1])
def test_one_motor_is_not_driven_before_the_other_has_a_command(exchange, side):
    exchange.until(lambda: exchange.counts, [side])
    assert exchange.link.poll() <= 0.03  # a board that answers has booted
    exchange.until(lambda: len(exchange.counts) > 5, [side])
    assert {request for _, request in exchange.board.duties} == {"o 0 0"}


def test_without_counts_the_motors_stop_and_a_restart_is_counted(exchange):
    exchange.until(lambda: exchange.counts and exchange.counts[-1][0] > 100)
    exchange.board.answer = b"?\r\n"
    assert exchange.until(lambda: not exchange.drives()) > 0.3
    assert 0 < exchange.link.dropped < 9 and not exchange.link.fault
    exchange.board.restart(0.1)
    exchange.board.answer, before = None, exchange.counts[-1]
    exchange.until(exchange.drives)
    assert exchange.link.totals.restarts == 1 and exchange.counts[-1][0] >= before[0]


def test_a_board_that_may_be_booting_is_left_in_quiet(serial_board):
    link = Exchange(serial_board(deaf=5.0)).link
    assert link.poll() > 1.0
    link.close()


@pytest.mark.parametrize(("answer", "seen"), [(b"", "does not answer"), (b"?", "with no counts")])
def test_a_board_that_gives_no_counts_is_closed_with_the_cause(exchange, answer, seen):
    exchange.board.answer = answer
    assert exchange.until(lambda: exchange.link.fault) > 2
    link = exchange.link
    assert seen in link.fault and "was lost" not in link.fault and link.opens and not link.dropped
    assert len(exchange.board.duties) < 5 / 0.03


def test_an_answer_has_the_time_that_a_slow_line_takes(serial_board):
    board = serial_board()
    reply = board.reply
    board.reply = lambda words: time.sleep(0.2 if words == ["e"] else 0) or reply(words)
    exchange = Exchange(board, baud_rate=1200)
    exchange.until(lambda: len(exchange.counts) == 2)
    exchange.link.close()
    assert not exchange.link.dropped


def test_a_port_that_vanishes_is_opened_again(exchange):
    exchange.until(exchange.drives)
    exchange.board.unplug()
    exchange.until(lambda: "was lost" in exchange.link.fault)
    exchange.until(lambda: "brltty" in exchange.link.fault)
    assert not (exchange.link.opens or exchange.link.is_up)
    exchange.board.plug_in()
    exchange.until(lambda: exchange.link.is_up)
    assert not exchange.link.fault


def test_a_port_is_locked_and_is_left_with_the_settings_that_it_had(serial_board):
    board = serial_board()
    with open(os.open(board.link, os.O_RDWR | os.O_NOCTTY)) as terminal:
        before = termios.tcgetattr(terminal)
        port = SerialPort(str(board.link), 9600)
        assert termios.tcgetattr(terminal) != before
        with pytest.raises(DiffOdomError, match="is in use"):
            SerialPort(str(board.link), 9600)
        port.close()
        assert termios.tcgetattr(terminal) == before
    with pytest.raises(DiffOdomError, match="does not open as a serial port"):
        SerialPort(__file__, 9600)


def test_an_answer_that_came_too_late_is_not_taken_for_the_next(exchange):
    exchange.until(lambda: exchange.counts, sides=())
    time.sleep(0.1)
    exchange.board.answer = b"?\r\n"
    exchange.board.write(b"OK\r\n1 1\r\n")
    time.sleep(0.05)
    exchange.link.poll()
    assert exchange.counts[-1] == (0, 0)


def test_a_board_that_falls_silent_is_said_not_to_answer(exchange):
    exchange.until(lambda: exchange.counts)
    exchange.board.answer = b""
    exchange.until(lambda: exchange.link.fault)
    assert "does not answer" in exchange.link.fault


def test_a_process_that_holds_the_port_without_a_lock_is_named(serial_board):
    board = serial_board()
    with open(os.open(board.link, os.O_RDWR | os.O_NOCTTY)) as terminal:
        holder = subprocess.Popen(["sleep", "60"], stdin=terminal)
    try:
        with pytest.raises(DiffOdomError, match=f"in use by .+, process {holder.pid}"):
            SerialPort(str(board.link), 9600)
    finally:
        holder.kill()
        holder.wait()


def test_whole_requests_are_written_as_they_are():
    master, slave = os.openpty()
    port = SerialPort(os.ttyname(slave), 9600)
    for request in (b"o 1 2\r", b"e\r"):
        port.write(request)
        assert os.read(master, 100) == request
        port.discard_queues()
    port.close()
    os.close(master)
    os.close(slave)
