"""Boards that publish their counts in other ways than by named joints, recorded in a bag."""

import numpy as np

from support.bags import BagWriter
from support.boards import SMALL, THE_L, Board, legs


def two_topics(kind="Int32", names=("/left_ticks", "/right_ticks"), start=0):
    def write(bag, t, counts):
        for topic, count, delay in zip(names, counts, (0, 0.004)):
            count = np.array(int(count) + start).astype(kind.lower()).item()
            bag.write(topic, t + delay, bag.make(f"std_msgs/{kind}", count))

    return write


def array(bag, t, counts):
    layout = bag.make("std_msgs/MultiArrayLayout", [], 0)
    bag.write("/board", t, bag.make("std_msgs/Int32MultiArray", layout, np.array(counts, "int32")))


def own_type(bag, t, counts):
    if t == 100:
        bag.define(
            "my/Board", "std_msgs/Header header\nfloat32 volts\nint64 ticks_left\nint64 ticks_right"
        )
    bag.write("/board", t, bag.make("my/Board", bag.header(t), 12 - t / 999, *map(int, counts)))


def nameless(bag, t, counts):
    bag.joints(t, [7, *counts], "/board", [])


def millimetres(bag, t, counts):
    bag.write("/board", t, bag.vector(*(count * np.pi / 10 for count in counts), 0))


def record(path, write, moves=THE_L, commands=False, gyro=False, raw=True):
    """A drive with 1000 ticks a turn."""
    travel, starts = legs(*moves), np.cumsum([0] + [move[0] for move in moves])
    board = Board(rate=50, ticks=1000, raw=raw)
    with BagWriter(path) as bag:
        for t, stamp, _, counts in board.samples(travel, starts[-1]):
            _, linear, angular = moves[min(np.searchsorted(starts, t, "right"), len(moves)) - 1]
            if commands:
                bag.twist(stamp, linear, angular)
            if gyro:
                (a, b), (c, d) = travel(t - 0.01), travel(t + 0.01)
                bag.imu(stamp, (d - b - c + a) / 0.02 / SMALL["wheel_separation"])
            write(bag, stamp, counts)
    return path
