"""Questions that are asked until the answer makes sense."""

import math
import re
from collections.abc import Sequence

from diff_odom.tools.setup.interfaces import User

INCH = 2.54  # cm
# For each unit that is asked for, those that may be typed in its place.
_UNITS = {
    "cm": {"": 1.0, "cm": 1.0, "mm": 0.1, "m": 100.0, "in": INCH, "inch": INCH, '"': INCH},
    "degrees": {"": 1.0, "degrees": 1.0, "deg": 1.0, "°": 1.0, "rad": math.degrees(1)},
}


def ask_number(user: User, question: str, unit: str, low: float, high: float) -> float:
    units = _UNITS[unit]
    while True:
        answer = user.ask(f"{question} [{unit}]").strip().lower().replace(",", ".")
        found = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+))\s*(\D*)", answer.replace("inches", "in"))
        if found and found[2] in units and low <= float(found[1]) * units[found[2]] <= high:
            return float(found[1]) * units[found[2]]
        others = ", ".join(name for name in units if name.isalpha() and name != unit)
        user.say(f"That must be a number from {low:g} to {high:g} {unit}; or add a unit: {others}.")


def ask_choice(user: User, question: str, choices: Sequence[str]) -> str:
    """The first letter will do."""
    while True:
        answer = user.ask(f"{question} [{'/'.join(choices)}]").strip().lower()
        for choice in choices:
            if answer and choice.startswith(answer):
                return choice
        user.say(f"Type one of {', '.join(choices)}.")
