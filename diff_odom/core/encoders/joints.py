"""Pick the wheels out of joint states, which may hold other joints or only some of the wheels."""

from collections.abc import Sequence
from typing import NamedTuple

from diff_odom.core.encoders.totals import Totals
from diff_odom.core.encoders.values import Sample
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import Encoders

# No counter is wider than 64 bits, and larger values would overflow the variances.
_MAX_VALUE = 1e19
_MAX_LAYOUTS = 16
_MAX_PART_SKEW = 2e6  # ns within which parts always belong together


class JointReading(NamedTuple):
    """The contents of a JointState. Times are in ns; `arrival` is by the receiver's clock."""

    stamp: int
    arrival: int
    names: tuple[str, ...]
    positions: Sequence[float]
    velocities: Sequence[float] = ()


class _Part(NamedTuple):
    stamp: int
    period: float
    value: float


class WheelJoints:
    """Makes samples of one field of the readings: "positions" or "velocities".

    `totals` has one for each joint, unless the field's numbers are to stay as they are.
    """

    def __init__(
        self, settings: Encoders, field: str, problems: Problems, totals: Sequence[Totals] = ()
    ) -> None:
        self._totals = totals
        self._wanted = settings.wheel_names
        self._lefts = len(settings.left_wheel_names)
        self._field = field
        self._column = JointReading._fields.index(field)
        self._problems = problems
        self._layouts: dict[tuple[str, ...], tuple[list[int], list[int]]] = {}
        self._parts: dict[int, _Part] = {}
        self._waiting: set[int] = set()

    def sample(self, reading: JointReading) -> Sample | None:
        """The sample that this reading completes, if any."""
        wheels, places = self._layouts.get(reading.names) or self._locate(reading.names)
        column: Sequence[float] = reading[self._column]  # type: ignore[assignment]
        values = []
        for place in places:
            if place >= len(column) or not -_MAX_VALUE < column[place] < _MAX_VALUE:
                self._refuse(reading, column, place)
                return None
            values.append(column[place])
        stamp = reading.stamp or reading.arrival
        if self._totals:
            for index, wheel in enumerate(wheels):
                values[index] = self._totals[wheel].add(values[index], stamp, reading.arrival)
        if len(values) < len(self._wanted):
            values = self._assemble(stamp, wheels, values)
        return Sample(stamp, reading.arrival, values) if values else None

    def missing(self) -> str | None:
        """What is wrong with the names, if joints were seen and a wheel was not among them."""
        found = {wheel for wheels, _ in self._layouts.values() for wheel in wheels}
        if not self._layouts or len(found) == len(self._wanted):
            return None
        seen = list(dict.fromkeys(name[:80] for names in self._layouts for name in names))
        return (
            f"has the joints {seen[:40]}, but the wheels wanted are {list(self._wanted)}; "
            "set left_wheel_names and right_wheel_names"
        )

    def silent_sides(self) -> list[str]:
        """Those whose joints keep a sample from being complete."""
        sides = ["left"] * self._lefts + ["right"] * (len(self._wanted) - self._lefts)
        silent = [side for wheel, side in enumerate(sides) if wheel not in self._waiting]
        return list(dict.fromkeys(silent))

    def _locate(self, names: tuple[str, ...]) -> tuple[list[int], list[int]]:
        """Which of our wheels these names hold, and in which places."""
        wheels, places = [], []
        for wheel, name in enumerate(self._wanted):
            # A chained ros2_control controller calls a joint "controller/joint".
            joint = name if name in names else name.rpartition("/")[2]
            if joint in names:
                wheels.append(wheel)
                places.append(names.index(joint))
        if len(self._layouts) >= _MAX_LAYOUTS:
            del self._layouts[next(iter(self._layouts))]
        self._layouts[names] = wheels, places
        return wheels, places

    def _assemble(self, stamp: int, wheels: list[int], values: list[float]) -> list[float]:
        """Hold these wheels until the others have reported for about the same time."""
        for wheel, value in zip(wheels, values):
            last = self._parts.get(wheel)
            period = abs(stamp - last.stamp) if last else float("inf")
            self._parts[wheel] = _Part(stamp, period, value)
            self._waiting.add(wheel)
        if len(self._waiting) < len(self._wanted):
            return []
        parts = [self._parts[wheel] for wheel in range(len(self._wanted))]
        newest = max(part.stamp for part in parts)
        longest = max(0.6 * min(part.period for part in parts), _MAX_PART_SKEW)
        # A part that is most of a period old has lost its partner, and its successor is due.
        stale = {wheel for wheel, part in enumerate(parts) if newest - part.stamp > longest}
        if stale:
            self._waiting -= stale
            return []
        self._waiting.clear()
        return [part.value for part in parts]

    def _refuse(self, reading: JointReading, column: Sequence[float], place: int) -> None:
        seen = f"{column[place]}" if place < len(column) else "nothing"
        if self._field == "positions":
            other, setting = reading.velocities, "position_feedback: false"
        else:
            other = reading.positions
            setting = "position_feedback: true and twist_source: position"
        if place < len(other) and abs(other[place]) < _MAX_VALUE:
            advice = f"If the driver never reports them, set {setting}."
        else:
            advice = "If that keeps happening, check the encoder's driver."
        self._problems.drop(
            f"bad_{self._field}",
            f"A message has {seen} for '{reading.names[place]}' in its {self._field}. {advice}",
        )
