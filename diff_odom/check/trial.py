"""Findings from running the estimator with the parameters found so far. Its guards do the work."""

from diff_odom.check.observation import Observation
from diff_odom.check.report import Report
from diff_odom.check.wiring import Wiring
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.odometry.estimator import Estimator
from diff_odom.core.problems import Problems

_FAULTS = ("second_source", "too_fast", "velocity_unit")  # the others leave the pose good


def try_encoders(wiring: Wiring, observation: Observation, report: Report) -> None:
    estimator, problems = _run(wiring, observation, report, "wheels", [])
    if period := estimator.wheels.period:
        stamps = (
            "their own stamps" if wiring.left.rows[-1][0] else "no stamps, so their arrival counts"
        )
        report.add("Measured", f"The counts come at {1 / period:.3g} Hz, with {stamps}.")
    for kind, text in zip(problems.counts, problems.summary()):
        if kind == "clock_offset" and observation.simulated:
            report.add(
                "Measured", "The stamps are in simulated time; launch with use_sim_time:=true."
            )
        else:
            report.add(
                "Fault" if kind in _FAULTS else "Measured", text, **problems.remedies.get(kind, {})
            )


def try_imus(wiring: Wiring, observation: Observation, report: Report) -> None:
    used = report["heading_source"] != "wheels"
    if used and not observation.imus:
        report.add("Fault", "heading_source asks for an IMU, but none is published.")
    for topic, readings in observation.imus.items():
        source = report["heading_source"] if used else "imu_rate"
        estimator, problems = _run(wiring, observation, report, source, readings)
        faults = [text for kind, text in zip(problems.counts, problems.summary()) if "imu" in kind]
        if faults:
            report.add("Fault" if used else "Measured", f"On {topic}: {' '.join(faults)}")
        elif estimator.heading and estimator.heading.check.geometry_known:
            advice = "" if used else " heading_source: imu_rate would make the heading better."
            report.add(
                "Measured", f"The IMU on {topic} agrees with the wheels, and is usable.{advice}"
            )
        else:
            report.add("Guess", f"The IMU on {topic} has not been seen in a turn yet.")


def check_transform(observation: Observation, report: Report) -> None:
    odom, base = report.settings().frames
    for link in observation.moving.links.values():
        if report["enable_odom_tf"] and (link.child == base or link.parent == odom):
            report.add(
                "Measured",
                f"The transform from {link.parent} to {link.child} is already published on /tf. "
                f"Unless "
                "that is odometry_node itself, turn it off there, or set enable_odom_tf: false.",
            )


def _run(
    wiring: Wiring, observation: Observation, report: Report, source: str, imu: list[ImuReading]
) -> tuple[Estimator, Problems]:
    problems = Problems()
    names = {"left_wheel_names": "left", "right_wheel_names": "right"}
    estimator = Estimator(report.settings(heading_source=source, **names), problems)
    estimator.wheels.assume_rollover(wiring.left.span)
    for link in observation.static.links.values():
        estimator.update_frames(link)
    events: list[JointReading | ImuReading] = [*imu]
    for name, channel in zip(names.values(), wiring[:2]):
        events += [JointReading(t, arrival, (name,), [p], [v]) for t, arrival, p, v in channel.rows]
    for event in sorted(events, key=lambda event: event.arrival):
        if isinstance(event, ImuReading):
            estimator.update_imu(event)
        else:
            estimator.update(event)
    return estimator, problems
