"""What the check has found, and the parameters that follow from it."""

from collections.abc import Mapping
from enum import Enum
from typing import Any, NamedTuple

from diff_odom.core.settings import loading
from diff_odom.core.settings.declaration import REQUIRED
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.parameter_files.ros_yaml import text_of
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.observation.comparison import Comparison


class Basis(Enum):
    """How sure a finding is; the worst first."""

    FAULT = "Fault"
    UNKNOWN = "Unknown"
    MEASURED = "Measured"
    READ = "Read"
    GUESS = "Guess"


class Finding(NamedTuple):
    kind: Kind
    basis: Basis
    topic: str
    figures: Mapping[str, Any]
    parameters: Mapping[str, Any]  # that mend it

    @property
    def is_unresolved(self) -> bool:
        return self.basis in (Basis.FAULT, Basis.UNKNOWN)

    @property
    def text(self) -> str:
        text = str(self.kind.value.format(topic=self.topic, **self.figures))
        settings = ", ".join(f"{name}: {text_of(v)}" for name, v in self.parameters.items())
        if settings and self.basis is Basis.UNKNOWN:
            return f"{text} What you gave stays; if it is wrong, set {settings}."
        return f"{text} Set {settings}." if settings else text

    def __str__(self) -> str:
        return f"{self.basis.value}: {self.text}"


class Report:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = loading.checked(given)
        self.parameters: dict[str, Any] = {}  # those that should differ from the given ones
        self.findings: list[Finding] = []
        self.comparisons: list[Comparison] = []  # of each track with its best witnesses
        self.needs: list[str] = []  # what the driver has still to do
        self.has_wheel_data = False
        self.counts_are_whole = False
        self.tested = False  # an independent witness agrees with the wheels
        self.usable_imu = ""  # a value for imu_topic

    def __getitem__(self, name: str) -> Any:
        """The value so far; None if it has none."""
        value = {**self.given, **self.parameters}.get(name, loading.DECLARED[name].default)
        return None if value is REQUIRED else value

    def add(
        self,
        basis: Basis,
        kind: Kind,
        topic: str = "",
        mend: Mapping[str, Any] | None = None,
        **figures: Any,
    ) -> bool:
        """Returns False for a guess that would replace what the user gave: it is only proposed."""
        changes = {name: value for name, value in (mend or {}).items() if value != self[name]}
        if basis is Basis.GUESS and any(map(self.is_chosen, changes)):
            basis = Basis.UNKNOWN
        self.findings.append(Finding(kind, basis, topic, figures, changes))
        if basis is not Basis.UNKNOWN:
            self.parameters |= changes
        return basis is not Basis.UNKNOWN

    def is_chosen(self, name: str) -> bool:
        """Whether the user gave it, other than at its default."""
        default = loading.DECLARED[name].default
        return bool(self.given.get(name, default) != default)

    def settings(self, **others: Any) -> OdometrySettings:
        """With a small robot's geometry where none is known."""
        values = {"wheel_radius": 0.05, "wheel_separation": 0.3, **self.given, **self.parameters}
        return loading.load(OdometrySettings, values | others)

    @property
    def unresolved(self) -> list[Finding]:
        """What is unknown or faulty."""
        return [finding for finding in self.findings if finding.is_unresolved]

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


def rounded(value: float) -> float:
    """As a finding proposes it."""
    return float(f"{value:.4g}")


def in_words(findings: list[Finding]) -> str:
    return " ".join(finding.text for finding in findings)
