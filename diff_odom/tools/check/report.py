"""What the check has found, and the parameters that follow from it."""

from collections.abc import Mapping
from typing import Any

from diff_odom.core.settings import loading
from diff_odom.core.settings.declaration import REQUIRED
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.parameter_files.ros_yaml import text_of


class Report:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = loading.checked(given)
        self.parameters: dict[str, Any] = {}  # those that should differ from the given ones
        self.findings: list[str] = []
        self.needs: list[str] = []  # what the driver has still to do
        self.has_wheel_data = False
        self.counts_are_whole = False
        self.tested = False  # a reference agrees with the wheels
        self.gyro_is_wrong = False
        self.imu_problem = ""
        self.usable_imu = ""  # a value for imu_topic

    def __getitem__(self, name: str) -> Any:
        """The value so far; None if it has none."""
        value = {**self.given, **self.parameters}.get(name, loading.DECLARED[name].default)
        return None if value is REQUIRED else value

    def add(self, basis: str, text: str, **parameters: Any) -> bool:
        """`basis` is Measured, Read, Guess, Unknown or Fault. The last two cannot be left so.

        Returns False for a guess that would replace what the user gave: it is only proposed.
        """
        changes = {name: value for name, value in parameters.items() if value != self[name]}
        settings = ", ".join(f"{name}: {text_of(value)}" for name, value in changes.items())
        if basis == "Guess" and any(map(self.is_chosen, changes)):
            self.add("Unknown", f"{text} What you gave stays; if it is wrong, set {settings}.")
            return False
        self.parameters |= changes
        self.findings.append(f"{basis}: {text} Set {settings}." if changes else f"{basis}: {text}")
        return True

    def is_chosen(self, name: str) -> bool:
        """Whether the user gave it, other than at its default."""
        default = loading.DECLARED[name].default
        return bool(self.given.get(name, default) != default)

    def settings(self, **others: Any) -> OdometrySettings:
        """With a small robot's geometry where none is known."""
        values = {"wheel_radius": 0.05, "wheel_separation": 0.3, **self.given, **self.parameters}
        return loading.load(OdometrySettings, values | others)

    @property
    def faults(self) -> list[str]:
        """The findings that are `unresolved`, without their first word."""
        findings = [finding.partition(": ") for finding in self.findings]
        return [text for basis, _, text in findings if basis in ("Unknown", "Fault")]

    @property
    def unresolved(self) -> bool:
        """Something is unknown or faulty, which no parameter here mends."""
        return bool(self.faults)

    @property
    def complete(self) -> bool:
        """Whether the nodes would start."""
        return bool(self["wheel_separation"]) and self.has_scale

    @property
    def has_scale(self) -> bool:
        return self.counts_have_a_scale or bool(self["odom_input"])

    @property
    def counts_have_a_scale(self) -> bool:
        return bool(self["wheel_radius"] or self["ticks_per_meter"])

    @property
    def has_ticks(self) -> bool:
        return bool(self["ticks_per_revolution"] or self["ticks_per_meter"])

    @property
    def metres_per_unit(self) -> float:
        """Of the counts, as configured so far and before the multipliers."""
        return self.settings().unit_length


def rounded(value: float) -> float:
    """As a finding proposes it."""
    return float(f"{value:.4g}")
