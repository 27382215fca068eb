"""What the nodes share: parameters from their declarations, and problems in the log."""

import array
import threading
import time
from typing import Any, Generic

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.core.settings import loading
from diff_odom.core.settings.declaration import Declaration, build, declarations
from diff_odom.core.settings.loading import Settings

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_QUIET = 10.0  # s between two warnings of one kind


class ConfiguredNode(Node, Generic[Settings]):
    """A node whose `settings` are always valid. Hold `lock` to touch what callbacks share."""

    def __init__(self, name: str, cls: type[Settings], **options: Any) -> None:
        super().__init__(name, **options)
        self.lock = threading.RLock()
        self.problems = Problems(self.on_problem)
        self.hot_subscriptions: list[Any] = []  # the lean loop serves them, in this order
        self.queued_subscription: Any = None  # one of them that can wait until another has news
        self.poll_timer: Any = None  # calls `poll`, unless the lean loop does
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.simulated = bool(self.get_parameter("use_sim_time").value)
        self._warned: dict[str, float] = {}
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
        callback: Any,
        qos: Any,
        raw: bool,
        hot: bool = True,
        first: bool = False,
    ) -> Any:
        """Subscribe. Of the hot subscriptions that have news, the `first` is served first."""
        # The nodes find publishers of another QoS themselves, so ROS need not warn of them.
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        subscription = self.create_subscription(
            message_type, topic, callback, qos, raw=raw, event_callbacks=events
        )
        if hot:
            others = self.hot_subscriptions
            self.hot_subscriptions = [subscription, *others] if first else [*others, subscription]
        return subscription

    def stop_listening(self, subscription: Any) -> None:
        self.destroy_subscription(subscription)
        self.hot_subscriptions = [s for s in self.hot_subscriptions if s is not subscription]

    def poll(self) -> float:
        """Do what is due, and return the seconds until the next call. See `start_polling`."""
        return 1.0

    def start_polling(self) -> None:
        def on_timer() -> None:
            self.poll_timer.timer_period_ns = max(round(self.poll() * 1e9), 50_000)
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
        if now - self._warned.get(kind, -_QUIET) >= _QUIET:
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
        except loading.MissingParameter as error:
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
            settings = self._build(type(self.settings), values)
        except DiffOdomError as error:
            return SetParametersResult(successful=False, reason=str(error))
        with self.lock:
            self._values, self.settings = values, settings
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
