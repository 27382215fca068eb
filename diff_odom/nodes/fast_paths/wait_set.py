"""Spin a node cheaply: its busy subscriptions in a lean loop, the rest in a stock executor.

rclpy's executor builds a wait set, a task and a coroutine for every message. The loop keeps one
wait set and calls the callback. It leans on `_rclpy.WaitSet` and `handle.take_message`, which are
alike from Humble to Rolling. If they fail, the stock executor takes the subscriptions back.

Waking costs more than a message does, so the loop wakes seldom. It calls the node's `poll` in place
of a timer. The node's `queued_subscriptions` are read along with other news, or seldom. And a
callback may return the seconds for which nothing is urgent: the loop then sleeps, and handles what
has queued in one go.
"""

import threading
import time
import traceback
from collections.abc import Callable, Container
from contextlib import ExitStack
from typing import Any, NamedTuple

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl import implementation_singleton

from diff_odom.nodes.runtime.configured import ConfiguredNode, Hot, Priority

_IDLE_WAIT = 200_000_000  # ns; how soon an idle loop notices that it should stop


def spin_until(node: ConfiguredNode[Any], stop: threading.Event) -> None:
    """The calling thread only waits, so that it is free to run signal handlers."""
    loop = _LeanLoop(node)  # it takes its subscriptions before there is an executor to use them
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)

    def spin_the_rest() -> None:
        while not stop.is_set() and node.context.ok():
            try:
                executor.spin_once()
            except Exception as error:
                _sort_out(node, error)
        stop.set()

    threads = [
        threading.Thread(target=spin_the_rest),
        threading.Thread(target=loop.run, args=(stop, executor.wake)),
    ]
    for thread in threads:
        thread.start()
    # A signal may be delivered to one of DDS's threads, and Python handles it when this one wakes.
    while not stop.wait(_IDLE_WAIT / 1e9):
        pass
    node.halt()
    executor.create_task(lambda: None)  # a mere wake would not end its wait
    for thread in threads:
        thread.join()
    executor.shutdown()


def _sort_out(node: ConfiguredNode[Any], error: Exception) -> None:
    """What the executor raises is our bug if it comes out of a callback, and else a bad message."""
    _, *frames = traceback.walk_tb(error.__traceback__)
    modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
    if all(name.startswith("rclpy") or ".msg." in name or ".srv." in name for name in modules):
        node.on_unreadable(error)
    else:
        node.on_bug(error)


class _Input(NamedTuple):
    """A subscription, and what taking from it needs. rclpy has some of that as slow properties."""

    subscription: Any
    handle: Any
    pointer: int
    message_type: type
    raw: bool
    depth: int  # of its queue
    serve: Callable[..., float | None]

    @classmethod
    def of(cls, hot: Hot) -> "_Input":
        each = hot.subscription
        handle, depth = each.handle, each.qos_profile.depth
        return cls(each, handle, handle.pointer, each.msg_type, each.raw, depth, hot.serve)


def _wait(wait_set: Any, inputs: list[_Input], timeout: int) -> Container[int]:
    """The pointers of those that have a message within so many ns."""
    if not inputs:
        time.sleep(timeout / 1e9)
        return ()
    wait_set.clear_entities()
    for each in inputs:
        wait_set.add_subscription(each.handle)
    wait_set.wait(timeout)
    ready: list[int] = wait_set.get_ready_entities("subscription")
    return ready


class _LeanLoop:
    def __init__(self, node: ConfiguredNode[Any]) -> None:
        self._node = node
        self._clocks = [self._adopt(s) for s in node.subscriptions if s.topic_name == "/clock"]
        self._queues_due = 0.0  # s
        node.lean_group.reserved = True
        if node.poll_timer:
            node.poll_timer.cancel()

    def run(self, stop: threading.Event, wake_executor: Callable[[], None]) -> None:
        node = self._node
        try:
            while not stop.is_set():
                self._serve(node.hot, stop)
        except Exception as error:
            node.get_logger().warning(
                f"A lasting wait set does not fit this rclpy ({error!r}). "
                "All works, but takes more CPU."
            )
            node.lean_group.reserved = False
            if node.poll_timer:
                node.poll_timer.reset()
            wake_executor()

    def _adopt(self, clock: Any) -> Hot:
        """rclpy has made this one. In Fast DDS, each message also wakes its QoS events."""
        for entity in (clock, *getattr(clock, "event_handlers", ())):
            self._node.lean_group.add_entity(entity)
            entity.callback_group = self._node.lean_group
        return Hot(Priority.STOP, clock, lambda message, _: clock.callback(message))

    def _serve(self, hot: list[Hot], stop: threading.Event) -> None:
        """Until the node replaces its list of subscriptions."""
        node = self._node
        inputs = [_Input.of(each) for each in (*self._clocks, *hot)]
        with ExitStack() as held:
            for handle in (node.context.handle, *(each.handle for each in inputs)):
                held.enter_context(handle)
            wait_set = implementation_singleton.rclpy_implementation.WaitSet(
                len(inputs) or 1, 0, 0, 0, 0, 0, node.context.handle
            )
            while not stop.is_set():
                timeout = (
                    max(round(node.guarded_poll() * 1e9), 0) if node.poll_timer else _IDLE_WAIT
                )
                if hot is not node.hot:
                    return
                self._wait_and_take(wait_set, inputs, timeout)

    def _wait_and_take(self, wait_set: Any, inputs: list[_Input], timeout: int) -> None:
        """One message of each subscription that has one, and all that the queued ones have."""
        queued = self._node.queued_subscriptions
        urgent = [each for each in inputs if each.subscription not in queued]
        ready = _wait(wait_set, urgent, timeout)
        if not ready and time.monotonic() < self._queues_due:
            return
        self._queues_due = time.monotonic() + self._node.max_queue_time
        for each in inputs:
            if each.pointer in ready:
                self._take(each)
            elif each.subscription in queued:
                for _ in range(each.depth):
                    if not self._take(each):
                        break

    def _take(self, source: _Input) -> bool:
        """False if it had no message."""
        try:
            taken = source.handle.take_message(source.message_type, source.raw)
        except (RuntimeError, ValueError, AssertionError) as error:  # of converting it
            self._node.on_unreadable(error)
            return False
        if taken and (rest := source.serve(*taken)):
            time.sleep(rest)
        return bool(taken)
