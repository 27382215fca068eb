"""Questions that are asked until the answer makes sense."""

from collections.abc import Sequence
from contextlib import suppress

from diff_odom.tools.setup.interfaces import User


def ask_number(user: User, question: str, unit: str, low: float, high: float) -> float:
    while True:
        answer = user.ask(f"{question} [{unit}]").strip().removesuffix(unit)
        with suppress(ValueError):
            if low <= (value := float(answer.replace(",", "."))) <= high:
                return value
        user.say(f"That must be a number from {low:g} to {high:g}, in {unit}.")


def ask_choice(user: User, question: str, choices: Sequence[str]) -> str:
    """The first letter will do."""
    while True:
        answer = user.ask(f"{question} [{'/'.join(choices)}]").strip().lower()
        for choice in choices:
            if answer and choice.startswith(answer):
                return choice
        user.say(f"Type one of {', '.join(choices)}.")
