"""Spin a node cheaply: its busy subscriptions in a lean loop, the rest in a stock executor.

rclpy's executor builds a wait set, a task and a coroutine for every message. The loop keeps one
wait set and calls the callback. It leans on `_rclpy.WaitSet` and `handle.take_message`, which are
alike from Humble to Rolling. If they fail, the stock executor takes the subscriptions back.

Waking costs more than a message does. A callback may return the seconds for which nothing is
urgent: the loop then sleeps, and handles what has queued in one go.
"""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl import implementation_singleton

from diff_odom.nodes.runtime.configured import ConfiguredNode

_WAKE = 200_000_000  # ns; how soon an idle loop notices that it should stop


def spin_until(node: ConfiguredNode[Any], stop: threading.Event) -> None:
    """The calling thread only waits, so that it is free to run signal handlers."""
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    clocks = [sub for sub in node.subscriptions if sub.topic_name == "/clock"]
    loop = _LeanLoop(node, clocks + node.hot_subscriptions, executor.wake)

    def spin_the_rest() -> None:
        while not stop.is_set() and node.context.ok():
            try:
                executor.spin_once()
            except Exception as error:
                _survive(node, error)
        stop.set()

    threads = [threading.Thread(target=spin_the_rest)]
    if loop.subscriptions:
        threads.append(threading.Thread(target=loop.run, args=(stop,)))
    for thread in threads:
        thread.start()
    # A signal may be delivered to one of DDS's threads, and Python handles it when this one wakes.
    while not stop.wait(_WAKE / 1e9):
        pass
    executor.wake()
    threads[0].join()
    node.halt()
    for thread in threads:
        thread.join()
    executor.shutdown()


class _Reserved(MutuallyExclusiveCallbackGroup):
    """No executor waits for the members of this group."""

    def can_execute(self, entity: Any) -> bool:
        return False


class _LeanLoop:
    def __init__(
        self, node: ConfiguredNode[Any], subscriptions: list[Any], wake: Callable[[], None]
    ) -> None:
        self.subscriptions = subscriptions
        self._node = node
        self._wake = wake
        # Their QoS events too: in Fast DDS, each message wakes whoever waits for those.
        events = [event for sub in subscriptions for event in getattr(sub, "event_handlers", ())]
        self._groups = [(entity, entity.callback_group) for entity in subscriptions + events]
        for entity, _ in self._groups:
            entity.callback_group = _Reserved()

    def run(self, stop: threading.Event) -> None:
        try:
            with ExitStack() as held:
                for owner in (self._node.context, *self.subscriptions):
                    held.enter_context(owner.handle)
                self._serve(stop)
        except Exception as error:
            self._node.get_logger().warning(
                f"A lasting wait set does not fit this rclpy ({error!r}). "
                "All works, but takes more CPU."
            )
            for entity, group in self._groups:
                entity.callback_group = group
            self._wake()

    def _serve(self, stop: threading.Event) -> None:
        wait_set = implementation_singleton.rclpy_implementation.WaitSet(
            len(self.subscriptions), 0, 0, 0, 0, 0, self._node.context.handle
        )
        inputs = [
            (index, sub.handle, sub.handle.take_message, sub.msg_type, sub.raw, sub.callback)
            for index, sub in enumerate(self.subscriptions)
        ]
        clear, add, wait = wait_set.clear_entities, wait_set.add_subscription, wait_set.wait
        alone = len(inputs) == 1
        while not stop.is_set():
            clear()
            for entry in inputs:
                add(entry[1])
            wait(_WAKE)
            for index, _, take, message_type, raw, callback in inputs:
                if (alone or wait_set.is_ready("subscription", index)) and (
                    taken := take(message_type, raw)
                ):
                    try:
                        if rest := callback(taken[0]):
                            time.sleep(rest)
                    except Exception as error:
                        _survive(self._node, error)


def _survive(node: ConfiguredNode[Any], error: Exception) -> None:
    """A node never dies of a message, not even of one that rclpy cannot convert."""
    with node.lock:
        node.problems.drop("unreadable", f"A message could not be handled: {error!r}.")
