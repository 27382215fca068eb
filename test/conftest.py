import gc
import importlib.util
import os
import signal
import sys
from pathlib import Path

import hypothesis
import pytest

# Not by pytest's `pythonpath` option, which the pytest of Ubuntu 22.04 lacks.
sys.path[:0] = [str(folder) for folder in Path(__file__).resolve().parents[:2]]
sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))  # the random robots

from diff_odom.demo.isolation import isolate  # noqa: E402

# Before anything starts DDS, so that no test can reach a robot nearby.
isolate()
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
# Under nohup the nodes would inherit an ignored SIGHUP, and honour it. A handler is not inherited.
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)

hypothesis.settings.register_profile(
    "seeded",
    derandomize=not os.environ.get("DIFF_ODOM_SEED"),
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")

HAS_ROS = importlib.util.find_spec("rclpy") is not None
collect_ignore = [] if HAS_ROS else ["nodes"]
if HAS_ROS:
    # Kilted's Fast DDS has a new name for this variable, and warns of the old one.
    is_kilted_or_later = hasattr(importlib.import_module("rclpy"), "InitContextManager")
    variable = f"{'FASTDDS' if is_kilted_or_later else 'FASTRTPS'}_DEFAULT_PROFILES_FILE"
    os.environ[variable] = str(Path(__file__).resolve().parent / "support/quick_discovery.xml")


def pytest_report_header():
    return None if HAS_ROS else "There is no rclpy here, so test/nodes is left out."


def pytest_collection_modifyitems(items):
    """The manual's tests take real minutes, mostly waiting, so they start first."""
    items.sort(key=lambda item: "test_manual.py" not in item.nodeid)


@pytest.fixture
def stage(tmp_path):
    from support.ros import Stage

    stage = Stage(tmp_path)
    yield stage
    stage.close()
    for process in stage.processes:
        assert "Traceback" not in process.log


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    from support.command import Command

    monkeypatch.chdir(tmp_path)
    return Command(capsys)


@pytest.fixture
def serial_board(tmp_path):
    """Makes a simulated board on a pseudo-terminal."""
    from support.serial_board import SerialBoard

    pytest.importorskip("serial")
    boards = []

    def make(**options):
        boards.append(SerialBoard(tmp_path / "ttyBOARD", **options))
        return boards[-1]

    gc.freeze()  # a board is a thread, which a collection of all objects would silence for too long
    yield make
    gc.unfreeze()
    for board in boards:
        board.unplug()
