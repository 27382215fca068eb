"""The nodes' executables: start one, run it until a signal comes, and stop it in good order."""

import importlib
import os
import signal
import sys
import threading

from diff_odom.core.errors import DiffOdomError
from diff_odom.standalone import ensure_tf2_msgs

NODES = {
    "odometry_node": ("odometry", "OdometryNode"),
    "wheel_speeds_node": ("wheel_speeds", "WheelSpeedsNode"),
    "simulator_node": ("simulator", "SimulatorNode"),
}
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_LONGEST_STOP = 5  # s


def odometry_node() -> int:
    return run("odometry_node")


def wheel_speeds_node() -> int:
    return run("wheel_speeds_node")


def simulator_node() -> int:
    return run("simulator_node")


def run(name: str) -> int:
    # rclpy's own handlers would close the context before a last message could go out. Ours only
    # take note, and come before the imports, which take seconds on a small computer.
    stop = threading.Event()
    for number in _SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda *_: _ignore_signals_and(stop))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin at start-up
    try:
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


def _serve(name: str, stop: threading.Event) -> None:
    ensure_tf2_msgs()
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions
    except ImportError as error:
        raise DiffOdomError(f"{error}; source ROS 2 first, or use scripts/run") from None
    from diff_odom.nodes.runtime.wait_set import spin_until

    module, cls = NODES[name]
    node_class = getattr(importlib.import_module(f"diff_odom.nodes.{module}"), cls)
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
        try:
            spin_until(node, stop)
        finally:
            node.destroy_node()
    finally:
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
