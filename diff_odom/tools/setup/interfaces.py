"""What the setup needs of a robot, and of the person beside it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

from diff_odom.core.progress import Progress
from diff_odom.tools.logs.capture import Capture


class TwistInput(NamedTuple):
    """Where a base takes velocity commands."""

    topic: str
    message_type: str


class Base(Protocol):
    @property
    def capture(self) -> Capture: ...

    def subscribed(self) -> dict[str, str]:
        """The types of the topics that other nodes listen to."""

    def published(self) -> set[str]:
        """The topics that other nodes publish."""

    def start_motors(self, values: Mapping[str, Any], twist_input: TwistInput | None) -> None:
        """From now on, commands go through a `wheel_speeds_node` with these parameters.

        With a `twist_input`, its limited commands go there, in place of wheel speeds.
        """

    def command(self, linear: float, angular: float) -> bool:
        """It holds for a moment only. False while it is unknown whether e_stop allows it."""

    def wait(self) -> None:
        """For a moment. Raises if the robot must not drive on."""


class User(Protocol):
    @property
    def is_present(self) -> bool: ...

    def begin_step(self, title: str) -> None: ...

    def say(self, text: str) -> None: ...

    def show(self, status: str) -> None:
        """One line, which replaces the last."""

    def progress(self, label: str) -> AbstractContextManager[Progress]: ...

    def ask(self, question: str) -> str:
        """Raises if nobody answers."""

    def wants_a_stop(self) -> bool: ...
