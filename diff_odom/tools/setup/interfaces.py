"""What the setup needs of a robot, and of the person beside it."""

from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from diff_odom.core.progress import Progress
from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.messages.stack import Graph
from diff_odom.tools.logs.capture import Capture

Output = tuple[float, float]  # m/s and rad/s for a base; for a board, each motor's in output_unit


class TwistInput(NamedTuple):
    """Where a base takes velocity commands."""

    topic: str
    message_type: str


class Base(Protocol):
    @property
    def capture(self) -> Capture: ...

    def graph(self) -> Graph: ...

    def start_motors(self, settings: WheelSpeedSettings, twist_input: TwistInput | None) -> None:
        """From now on, outputs go to the `twist_input`, or else to the settings' motor topics."""

    def send(self, output: Output) -> bool:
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
