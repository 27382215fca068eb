"""The whole check. Each finding builds on the parameters that those before it have set."""

from collections.abc import Mapping
from typing import Any

from diff_odom.check import geometry, trial
from diff_odom.check.description import Description
from diff_odom.check.encoders import find_encoders
from diff_odom.check.observation import Observation
from diff_odom.check.report import Report
from diff_odom.check.wiring import motion_of
from diff_odom.core.errors import DiffOdomError


def check(
    observation: Observation,
    given: Mapping[str, Any],
    description: Description | None,
    brief: bool = False,
) -> Report:
    """`brief` stops once it is known what the driver has still to do."""
    report = Report(given)
    if observation.description and not description:
        try:
            description = Description(observation.description)
        except DiffOdomError as error:
            report.add("Read", f"robot_description is not used: {error}.")
    motion = motion_of(observation, report.settings(heading_source="imu_rate"))
    wiring = find_encoders(observation, motion, description, report)
    if brief:
        return report
    if description:
        geometry.read_description(description, report)
    if wiring:
        geometry.check_unit(wiring, motion, report)
        geometry.check_separation(wiring, motion, report)
    if not report.complete:
        missing = [name for name in ("wheel_radius", "wheel_separation") if not report[name]]
        flags = " and ".join(f"--{name.replace('_', '-')}" for name in missing)
        report.add(
            "Unknown",
            f"Nothing tells the {' and '.join(missing)}. Measure, and give {flags}; or give "
            f"--urdf.",
        )
    elif wiring:
        trial.try_encoders(wiring, observation, report)
        trial.try_imus(wiring, observation, report)
    trial.check_transform(observation, report)
    return report
