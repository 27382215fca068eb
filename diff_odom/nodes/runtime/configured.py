"""What the nodes share: parameters from their declarations, and problems in the log."""

import array
import threading
import time
import traceback
from collections.abc import Callable
from enum import IntEnum
from typing import Any, Generic, NamedTuple

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter

from diff_odom.core.errors import DiffOdomError, MissingParameter
from diff_odom.core.problems import Problems
from diff_odom.core.settings import loading
from diff_odom.core.settings.declaration import Declaration, build, declarations
from diff_odom.core.settings.loading import Settings

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_WARNING_INTERVAL = 10.0  # s between two warnings of one kind
_POLL_AFTER_BUG = 0.02  # s


class Priority(IntEnum):
    """Of the subscriptions that have news, the lean loop serves the lowest first."""

    STOP = 0
    EARLY = 1
    USUAL = 2


class Hot(NamedTuple):
    """A subscription that the lean loop serves."""

    priority: Priority
    subscription: Any
    serve: Callable[..., float | None]  # takes the message, and what DDS knows of it


class LeanGroup(MutuallyExclusiveCallbackGroup):
    """The hot subscriptions are in it from their creation, so that none ever changes its group."""

    reserved = False  # for the lean loop: no executor waits for the members

    def can_execute(self, entity: Any) -> bool:
        return not self.reserved and bool(super().can_execute(entity))


class ConfiguredNode(Node, Generic[Settings]):
    """A node whose `settings` are always valid. Hold `lock` to touch what callbacks share."""

    def __init__(self, name: str, cls: type[Settings], **options: Any) -> None:
        super().__init__(name, **options)
        self.lock = threading.RLock()
        self.problems = Problems(self.on_problem)
        self.lean_group = LeanGroup()
        self.hot: list[Hot] = []  # in order. It is replaced, never changed, as the loop reads it
        self.queued_subscriptions: tuple[Any, ...] = ()  # those that can wait for other news
        self.max_queue_time = 0.15  # s
        self.poll_timer: Any = None  # calls `poll`, unless the lean loop does
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.simulated = bool(self.get_parameter("use_sim_time").value)
        self._warned: dict[str, float] = {}
        self._bugs: set[str] = set()
        self._mirroring = False
        self._declarations = {n: d for d in declarations(cls) for n in loading.names_of(d.name)}
        self._values = self._initial_values(cls)
        self.settings: Settings = self._build(cls, self._values)
        for parameter, declaration in self._declarations.items():
            self._declare(parameter, declaration)
        self.add_on_set_parameters_callback(self._on_change)

    def reconfigure(self) -> None:
        """Called with the lock held, after `settings` has changed."""

    def listen(
        self,
        message_type: type,
        topic: str,
        callback: Callable[[Any, Any], float | None],
        qos: Any,
        raw: bool,
        priority: Priority = Priority.USUAL,
    ) -> Any:
        """A hot subscription. The callback also gets what DDS knows of the message, or None."""

        def serve(message: Any, info: Any = None) -> float | None:
            try:
                return callback(message, info)
            except DiffOdomError as error:
                self.on_unreadable(error)
            except Exception as error:
                self.on_bug(error)
            return None

        subscription = self.create_subscription(
            message_type,
            topic,
            serve,
            qos,
            raw=raw,
            callback_group=self.lean_group,
            # The nodes find publishers of another QoS themselves, so ROS need not warn of them.
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )
        with self.lock:
            hot = [*self.hot, Hot(priority, subscription, serve)]
            self.hot = sorted(hot, key=lambda each: each.priority)
        return subscription

    def stop_listening(self, subscription: Any) -> None:
        """Only from `poll`, so that the loop is not about to take from it."""
        with self.lock:
            self.hot = [each for each in self.hot if each.subscription is not subscription]
        self.destroy_subscription(subscription)

    def poll(self) -> float:
        """Do what is due, and return the seconds until the next call. See `start_polling`."""
        return 1.0

    def guarded_poll(self) -> float:
        try:
            return self.poll()
        except Exception as error:
            self.on_bug(error)
            return _POLL_AFTER_BUG

    def on_bug(self, error: Exception) -> None:
        """Code of ours has raised. Each place's traceback is logged once."""
        place = "".join(traceback.format_tb(error.__traceback__)[-1:])
        with self.lock:
            self.fail()
            if place not in self._bugs:
                self._bugs.add(place)
                lines = "".join(traceback.format_exception(error))
                self.get_logger().error(f"This is a bug in diff_odom; please report it.\n{lines}")
            self.problems.report("bug", f"A bug has raised {error!r}. Restart this node.")

    def on_unreadable(self, error: Exception) -> None:
        """A node never dies of a message, not even of one that rclpy cannot convert."""
        with self.lock:
            self.problems.drop("unreadable", f"A message could not be read: {error}.")

    def fail(self) -> None:
        """Called with the lock held, after each bug."""

    def start_polling(self) -> None:
        def on_timer() -> None:
            self.poll_timer.timer_period_ns = max(round(self.guarded_poll() * 1e9), 50_000)
            self.poll_timer.reset()

        self.poll_timer = self.create_timer(0.001, on_timer, clock=self.steady_clock)

    def pause(self) -> None:
        """Called with the lock held, before the process is suspended."""

    def halt(self) -> None:
        """Called once the node is no longer spun, while it can still publish."""

    def now(self) -> int:
        """The node's time in ns. Without simulation that is the system's, which is cheaper."""
        return int(self.get_clock().now().nanoseconds) if self.simulated else time.time_ns()

    def on_problem(self, kind: str, message: str) -> None:
        self.warn_seldom(kind, message + self.problems.tally(kind))

    def warn_seldom(self, kind: str, message: str) -> None:
        now = time.monotonic()
        if now - self._warned.get(kind, -_WARNING_INTERVAL) >= _WARNING_INTERVAL:
            self._warned[kind] = now
            self.get_logger().warning(message)

    def _initial_values(self, cls: type[Settings]) -> dict[str, Any]:
        """Of every key that was given, misspelt or not. rclpy could not declare an empty list."""
        given = {
            name: _plain(parameter.value)
            for name, parameter in self._parameter_overrides.items()
            if not name.startswith(loading.ROS_NAMES)
        }
        values, warnings = loading.translate(given)
        for warning in warnings:
            self.get_logger().warning(warning)
        try:
            return loading.parse(cls, values)
        except MissingParameter as error:
            raise DiffOdomError(
                f"{error}. In a parameter file this node looks under the key '/**' or "
                f"'{self.get_fully_qualified_name()}', and then 'ros__parameters'."
            ) from None

    def _build(self, cls: type[Settings], values: dict[str, Any]) -> Settings:
        if prefix := values.get("tf_frame_prefix"):
            values = {**values, "tf_frame_prefix": prefix.replace("~", self.get_namespace())}
        return build(cls, values)

    def _declare(self, name: str, declaration: Declaration) -> None:
        unit = f" [{declaration.unit}]" if declaration.unit else ""
        fixed = "" if declaration.live else "; set at start-up"
        descriptor = ParameterDescriptor(
            description=declaration.help + unit,
            additional_constraints=declaration.kind.text + fixed,
            dynamic_typing=True,  # or ROS would refuse an integer where a float is meant
        )
        value = _plain(self._values[declaration.name])
        self.declare_parameter(name, value, descriptor, ignore_override=True)

    def _on_change(self, parameters: list[Parameter]) -> SetParametersResult:
        if self._mirroring:
            return SetParametersResult(successful=True)
        try:
            values = {**self._values, **self._checked(parameters)}
            values = loading.parse(type(self.settings), values)
            settings = self._build(type(self.settings), values)
        except DiffOdomError as error:
            return SetParametersResult(successful=False, reason=str(error))
        with self.lock:
            self._values = values
            self.settings = settings
            self.reconfigure()
        self._mirror(parameters)
        return SetParametersResult(successful=True)

    def _mirror(self, parameters: list[Parameter]) -> None:
        """Show each new value under the parameter's other names too."""
        self._mirroring = True
        try:
            for parameter in parameters:
                for other in set(loading.names_of(parameter.name)) - {parameter.name}:
                    value = self._values[loading.own_name(other)]
                    self.set_parameters([Parameter(other, value=value)])
        finally:
            self._mirroring = False

    def _checked(self, parameters: list[Parameter]) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        for parameter in parameters:
            if parameter.name == "use_sim_time" and parameter.value != self.simulated:
                raise _needs_a_restart(parameter.name)
            if declaration := self._declarations.get(parameter.name):
                value = self._new_value(parameter, declaration)
                if changes.setdefault(declaration.name, value) != value:
                    names = " and ".join(loading.names_of(parameter.name))
                    raise DiffOdomError(f"{names} are one parameter; set one")
        return changes

    def _new_value(self, parameter: Parameter, declaration: Declaration) -> Any:
        old = self._values[declaration.name]
        if parameter.value is None and old is not None:
            raise DiffOdomError(
                f"{parameter.name} cannot be deleted; it is {declaration.kind.text}"
            )
        value = declaration.parse(_plain(parameter.value))
        if value != old and not declaration.live:
            raise _needs_a_restart(parameter.name)
        return value


def _needs_a_restart(name: str) -> DiffOdomError:
    return DiffOdomError(f"{name} is read at start-up; restart the node to change it")


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, array.array | tuple) else value
