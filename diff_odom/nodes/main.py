"""The nodes' executables: start one, run it until a signal comes, and stop it in good order."""

import importlib
import os
import signal
import sys
import threading
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.nodes.runtime.terminal import never_blocking
from diff_odom.standalone.tf2_messages import ensure_tf2_msgs

NODES = {
    "odometry_node": ("nodes.odometry", "OdometryNode"),
    "wheel_speeds_node": ("nodes.wheel_speeds", "WheelSpeedsNode"),
    "serial_board_node": ("nodes.serial_board", "SerialBoardNode"),
    "simulator_node": ("demo.simulator", "SimulatorNode"),
    "demo_autopilot": ("demo.autopilot", "Autopilot"),
}
# Each would end the process at once, with the last command standing.
_SIGNALS = [
    getattr(signal, f"SIG{name}") for name in ["INT", "TERM", "HUP", "QUIT", "USR1", "USR2", "XCPU"]
]
_LONGEST_STOP = 5  # s


def odometry_node() -> int:
    return run("odometry_node")


def wheel_speeds_node() -> int:
    return run("wheel_speeds_node")


def serial_board_node() -> int:
    return run("serial_board_node")


def simulator_node() -> int:
    return run("simulator_node")


def demo_autopilot() -> int:
    return run("demo_autopilot")


def run(name: str) -> int:
    # rclpy's own handlers would close the context before a last message could go out. Ours only
    # take note, and come before the imports, which take seconds on a small computer.
    stop = threading.Event()
    for number in _SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda *_: _ignore_signals_and(stop))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin at start-up
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # or output from the background may suspend it
    try:
        with never_blocking(1), never_blocking(2):
            _serve(name, stop)
    except DiffOdomError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    return 0


def _ignore_signals_and(stop: threading.Event) -> None:
    """`ros2 launch` repeats a Ctrl-C, which must not cut the orderly stop short."""
    for number in _SIGNALS:
        signal.signal(number, lambda *_: None)
    # Fast DDS can spin for ever on shared memory that a killed peer had locked.
    signal.alarm(_LONGEST_STOP)
    threading.Thread(target=stop.set).start()  # the interrupted code may hold the event's lock


def _suspend(node: Any) -> None:
    """Ctrl-Z. The lock keeps the node from sending anything after its last word."""
    with node.lock:
        node.pause()
        os.kill(os.getpid(), signal.SIGSTOP)


def _serve(name: str, stop: threading.Event) -> None:
    ensure_tf2_msgs()
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions
    except ImportError as error:
        raise DiffOdomError(f"{error}; source ROS 2 first, or use scripts/run") from None
    from diff_odom.nodes.fast_paths.wait_set import spin_until

    module, cls = NODES[name]
    node_class = getattr(importlib.import_module(f"diff_odom.{module}"), cls)
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = " ".join(str(error).split(", at ")[0].split())
        hint = " In a list of numbers, ROS needs 0.0 beside 1.5, not 0."
        raise DiffOdomError(
            f"ROS refuses the arguments: {cause}.{hint if 'same type' in cause else ''}"
        ) from None
    try:
        node = node_class()
        signal.signal(signal.SIGTSTP, lambda *_: _suspend(node))
        try:
            spin_until(node, stop)
        finally:
            node.destroy_node()
    finally:
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
