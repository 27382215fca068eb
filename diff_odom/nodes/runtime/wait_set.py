"""Spin a node cheaply: its busy subscriptions in a lean loop, the rest in a stock executor.

rclpy's executor builds a wait set, a task and a coroutine for every message. The loop keeps one
wait set and calls the callback. It leans on `_rclpy.WaitSet` and `handle.take_message`, which are
alike from Humble to Rolling. If they fail, the stock executor takes the subscriptions back.

Waking costs more than a message does, so the loop wakes seldom. It calls the node's `poll` in place
of a timer. The node's `queued_subscription` is read only when something else has woken it. And a
callback may return the seconds for which nothing is urgent: the loop then sleeps, and handles what
has queued in one go.
"""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl import implementation_singleton

from diff_odom.nodes.runtime.configured import ConfiguredNode

_WAKE = 200_000_000  # ns; how soon an idle loop notices that it should stop


def spin_until(node: ConfiguredNode[Any], stop: threading.Event) -> None:
    """The calling thread only waits, so that it is free to run signal handlers."""
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    loop = _LeanLoop(node, executor.wake)

    def spin_the_rest() -> None:
        while not stop.is_set() and node.context.ok():
            try:
                executor.spin_once()
            except Exception as error:
                _survive(node, error)
        stop.set()

    threads = [
        threading.Thread(target=spin_the_rest),
        threading.Thread(target=loop.run, args=(stop,)),
    ]
    for thread in threads:
        thread.start()
    # A signal may be delivered to one of DDS's threads, and Python handles it when this one wakes.
    while not stop.wait(_WAKE / 1e9):
        pass
    executor.create_task(lambda: None)  # a mere wake would not end its wait
    threads[0].join()
    node.halt()
    for thread in threads:
        thread.join()
    executor.shutdown()


class _Reserved(MutuallyExclusiveCallbackGroup):
    """No executor waits for the members of this group."""

    def can_execute(self, entity: Any) -> bool:
        return False


class _Input(NamedTuple):
    """A subscription, and what taking from it needs. rclpy has some of that as slow properties."""

    subscription: Any
    handle: Any
    message_type: type
    raw: bool


class _LeanLoop:
    def __init__(self, node: ConfiguredNode[Any], wake: Callable[[], None]) -> None:
        self._node = node
        self._wake = wake
        self._clocks = [sub for sub in node.subscriptions if sub.topic_name == "/clock"]
        self._groups: list[tuple[Any, Any]] = []  # each reserved entity, and its own group
        self._reserve([*self._clocks, *node.hot_subscriptions])
        if node.poll_timer:
            node.poll_timer.cancel()

    def run(self, stop: threading.Event) -> None:
        node = self._node
        try:
            while not stop.is_set():
                self._serve(node.hot_subscriptions, stop)
        except Exception as error:
            node.get_logger().warning(
                f"A lasting wait set does not fit this rclpy ({error!r}). "
                "All works, but takes more CPU."
            )
            self._reserve([])
            if node.poll_timer:
                node.poll_timer.reset()

    def _reserve(self, subscriptions: list[Any]) -> None:
        """Keep these from the executor, and give it back all others."""
        for entity, group in self._groups:
            entity.callback_group = group
        # Their QoS events too: in Fast DDS, each message wakes whoever waits for those.
        events = [event for sub in subscriptions for event in getattr(sub, "event_handlers", ())]
        self._groups = [(entity, entity.callback_group) for entity in subscriptions + events]
        for entity, _ in self._groups:
            entity.callback_group = _Reserved()
        self._wake()

    def _serve(self, hot: list[Any], stop: threading.Event) -> None:
        """Until the node replaces its list of subscriptions."""
        node, subscriptions = self._node, [*self._clocks, *hot]
        self._reserve(subscriptions)
        with ExitStack() as held:
            for owner in (node.context, *subscriptions):
                held.enter_context(owner.handle)
            wait_set = implementation_singleton.rclpy_implementation.WaitSet(
                len(subscriptions) or 1, 0, 0, 0, 0, 0, node.context.handle
            )
            inputs = [_Input(s, s.handle, s.msg_type, s.raw) for s in subscriptions]
            while not stop.is_set():
                timeout = self._poll() if node.poll_timer else _WAKE
                if hot is not node.hot_subscriptions:
                    return
                if inputs:
                    self._wait_and_take(wait_set, inputs, timeout)
                else:
                    time.sleep(timeout / 1e9)

    def _wait_and_take(self, wait_set: Any, inputs: list[_Input], timeout: int) -> None:
        """One message of each subscription, and all that the queued one has gathered."""
        queued = self._node.queued_subscription
        wait_set.clear_entities()
        for each in inputs:
            if each.subscription is not queued:
                wait_set.add_subscription(each.handle)
        wait_set.wait(timeout)
        for subscription, handle, message_type, raw in inputs:
            while taken := handle.take_message(message_type, raw):
                try:
                    if rest := subscription.callback(taken[0]):
                        time.sleep(rest)
                except Exception as error:
                    _survive(self._node, error)
                if subscription is not queued:
                    break

    def _poll(self) -> int:
        try:
            return max(round(self._node.poll() * 1e9), 0)
        except Exception as error:
            _survive(self._node, error)
            return _WAKE // 10


def _survive(node: ConfiguredNode[Any], error: Exception) -> None:
    """A node never dies of a message, not even of one that rclpy cannot convert."""
    with node.lock:
        node.problems.drop("unreadable", f"A message could not be handled: {error!r}.")
