"""From each joint's step to each side's. Several joints on a side check each other."""

from statistics import fmean

from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import Encoders

_STRETCH = 0.06  # m over which a side's joints are compared, plus
_TICKS = 4


class Sides:
    def __init__(self, settings: Encoders, problems: Problems) -> None:
        self.settings = settings
        self._left = _Side(settings.left_wheel_names, problems)
        self._right = _Side(settings.right_wheel_names, problems)

    def travel(self, deltas: list[float]) -> tuple[float, float]:
        """In m forward, for the joints' steps in the encoders' unit."""
        of_left, of_right = self.settings.metres_per_unit
        if len(deltas) == 2:
            return deltas[0] * of_left, deltas[1] * of_right
        count = len(self.settings.left_wheel_names)
        left = [delta * of_left for delta in deltas[:count]]
        right = [delta * of_right for delta in deltas[count:]]
        stretch = _STRETCH + _TICKS * self.settings.tick
        return (
            self._left.travel(left, fmean(right), stretch),
            self._right.travel(right, fmean(left), stretch),
        )

    def speeds(self, velocities: list[float]) -> tuple[float, float]:
        """In m/s forward, of the joints whose steps count."""
        of_left, of_right = self.settings.metres_per_unit
        count = len(self.settings.left_wheel_names)
        left = self._left.mean(velocities[:count])
        right = self._right.mean(velocities[count:])
        return left * of_left, right * of_right


class _Side:
    def __init__(self, names: tuple[str, ...], problems: Problems) -> None:
        self._names = names
        self._problems = problems
        self._trusted = list(range(len(names)))
        self._rolled = [0.0] * len(names)  # m by each joint in this stretch
        self._with_the_other = [0.0] * len(names)  # m that it has rolled the other side's way
        self._owed = 0.0  # m that a joint has cost before it was left out

    def travel(self, steps: list[float], other_side: float, stretch: float) -> float:
        for joint, step in enumerate(steps):
            self._rolled[joint] += step
            if other_side:
                self._with_the_other[joint] += step if other_side > 0 else -step
        travel = self.mean(steps)
        if max(map(abs, self._rolled)) > stretch:
            counted = self.mean(self._rolled)
            self._trusted = self._judge()
            self._owed += self.mean(self._rolled) - counted
            self._rolled = [0.0] * len(steps)
        repaid = max(-abs(travel), min(self._owed, abs(travel)))  # gradually, so that nothing jumps
        self._owed -= repaid
        return travel + repaid

    def mean(self, values: list[float]) -> float:
        return fmean(values[joint] for joint in self._trusted)

    def _judge(self) -> list[int]:
        """Of joints that turn against each other, the right one is that which more often turns
        as the other side does: a robot drives more than it spins."""
        rolled = self._rolled
        longest = max(map(abs, rolled))
        moving = [joint for joint, travel in enumerate(rolled) if abs(travel) > longest / 2]
        leader = max(moving, key=self._with_the_other.__getitem__)
        trusted = []
        for joint, travel in enumerate(rolled):
            if not travel:
                self._report(joint, leader, "stands", "Check its encoder")
            elif joint in moving and travel * rolled[leader] < 0:
                self._report(joint, leader, "counts the other way", "Mend the sign of one")
            else:
                trusted.append(joint)
        return trusted

    def _report(self, joint: int, leader: int, fault: str, remedy: str) -> None:
        name = self._names[joint]
        self._problems.report(
            f"joint {name}",
            f"The joint '{name}' {fault} while '{self._names[leader]}' turns, and is left out. "
            f"{remedy}, or take it out of left_wheel_names or right_wheel_names.",
        )
