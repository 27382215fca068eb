"""A node's health as a DiagnosticArray."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from diff_odom.core.odometry.estimator import Estimator
from diff_odom.core.odometry.health import Level
from diff_odom.core.problems import Problems
from diff_odom.nodes.runtime.messages import time_message


def diagnostics_message(
    name: str, stamp: int, level: Level, text: str, estimator: Estimator, problems: Problems
) -> DiagnosticArray:
    period = estimator.wheels.period
    values = {
        "samples": estimator.samples,
        "input rate (Hz)": f"{1 / period:.1f}" if period else "unknown",
        "distance (m)": f"{estimator.dead_reckoning.distance:.3f}",
        "dropped": problems.dropped.total(),
        **{f"dropped: {kind}": count for kind, count in problems.dropped.items()},
    }
    if heading := estimator.heading:
        values["heading from"] = "imu" if heading.follows_imu else "wheels"
        values["IMU's vertical from"] = heading.imu.mounting.origin
        for name_learnt, value in heading.learned().items():
            values[name_learnt] = "nan" if value is None else f"{value:.5f}"
    base = estimator.settings.frames[1]
    return status_message(f"{name}: wheel odometry", base, stamp, level, text, values)


def status_message(
    name: str, hardware: str, stamp: int, level: Level, text: str, values: Mapping[str, object]
) -> DiagnosticArray:
    status = DiagnosticStatus(
        level=bytes([level]),
        name=name,
        message=text,
        hardware_id=hardware,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
    message = DiagnosticArray(status=[status])
    message.header.stamp = time_message(stamp)
    return message
