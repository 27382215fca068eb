"""Which two numbers are the wheels' counts, which is the left, and which way each counts.

Every pair, order and direction is tried against the commands and the gyro. Where those do not
decide, the given parameters, the description and the names do.
"""

import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from diff_odom.check.observation import Channel, Observation
from diff_odom.core.heading.imu import ImuTurns
from diff_odom.core.model.arrays import Array
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_BIN = 0.5  # s over which rates are compared, so that ramps and delays matter little
_HOLD = 0.6  # s for which a command stands
_DECISIVE = 0.25  # of a fit, which is 1 if all motion is explained
_CHANNELS = 16  # that are paired with one another
_LONGEST = 20_000  # bins


class Motion(NamedTuple):
    """In each bin. None where the robot was not told, or not seen, to move that way."""

    edges: Array  # s
    forward: Array | None  # m/s, commanded
    turn: Array | None  # rad/s, commanded
    gyro: Array | None  # rad/s


class Wiring(NamedTuple):
    left: Channel
    right: Channel
    signs: tuple[int, int]
    rates: tuple[Array, Array]  # units per s, forward
    fit: float  # 1 if it explains all the motion; NaN if nothing shows the motion
    knows_forward: bool  # the drive rules out the other directions
    knows_sides: bool


def motion_of(observation: Observation, settings: OdometrySettings) -> Motion:
    times = [row[1] / 1e9 for c in observation.channels.values() for row in (c.rows[0], c.rows[-1])]
    start = min(times, default=0.0)
    edges = np.arange(start, min(max(times, default=0.0), start + _BIN * _LONGEST) + 2 * _BIN, _BIN)
    forward = turn = gyro = None
    if topics := sorted(observation.commands, key=lambda t: ("cmd_vel" not in t, len(t))):
        t, v, w = np.array(observation.commands[topics[0]]).T
        # A keyboard sends only on a change, and then its commands stand until the next.
        steps = np.diff(t, append=t[-1])
        held = np.minimum(steps, _HOLD if np.median(steps) < _HOLD else np.inf)
        ends = np.column_stack([t, t + held]).ravel()
        forward, turn = (
            _per_bin(edges, ends, np.column_stack([0 * t, x * held]).ravel()) for x in (v, w)
        )
    for readings in list(observation.imus.values())[:1]:
        imu = ImuTurns(settings, Problems())
        for link in observation.static.links.values():
            imu.mounting.add(link)
        turns = [
            (r.arrival / 1e9, imu.turn(r._replace(stamp=r.stamp or r.arrival))) for r in readings
        ]
        t, angles = np.array([(t, each.angle if each else 0.0) for t, each in turns]).T
        gyro = _per_bin(edges, t, angles)
    seen = [
        x if x is not None and np.abs(x).max() > least else None
        for x, least in ((forward, 0.01), (turn, 0.05), (gyro, 0.08))
    ]
    return Motion(edges, *seen)


def rates_of(channel: Channel, edges: Array) -> Array:
    """Without the rollovers, restarts and stray zeros, which the estimator reports later."""
    t, position, velocity = channel.columns()
    if channel.only_velocities:
        return _per_bin(edges, t, np.nan_to_num(velocity) * np.diff(t, prepend=t[0]))
    good = np.isfinite(position) & ((position != 0) | (np.cumsum(position != 0) == 0))
    if good.sum() < 2:
        return np.zeros(len(edges) - 1)
    steps = np.diff(position[good], prepend=position[good][0])
    if steps.any():
        steps[np.abs(steps) > 5 * np.quantile(np.abs(steps[steps != 0]), 0.8)] = 0
    return _per_bin(edges, t[good], steps)


def find_wiring(
    channels: list[Channel], motion: Motion, preference: Callable[[Channel, int, int], float]
) -> Wiring | None:
    """`preference` rates a channel for a side (0 or 1) and a sign, from 0 to about 1."""
    rates = {channel: rates_of(channel, motion.edges) for channel in channels}
    turn = motion.gyro if motion.turn is None else motion.turn

    def fit(left: Array, right: Array) -> float:
        pairs = [(left + right, motion.forward), (right - left, turn)]
        scores = [_agreement(ours, theirs) for ours, theirs in pairs if theirs is not None]
        return float(np.mean(scores)) if scores else 0.0

    def promise(channel: Channel) -> float:
        alone = sum(
            abs(_agreement(rates[channel], x)) for x in (motion.forward, turn) if x is not None
        )
        return alone + max(preference(channel, side, 1) for side in (0, 1))

    best = None
    for a, b in itertools.permutations(sorted(channels, key=promise)[-_CHANNELS:], 2):
        if a.is_joint != b.is_joint or (a.is_joint and a.topic != b.topic):
            continue
        for signs in itertools.product((1, -1), repeat=2):
            left, right = signs[0] * rates[a], signs[1] * rates[b]
            hints = preference(a, 0, signs[0]) + preference(b, 1, signs[1])
            hints += 0.1 * _alike(a, b) + 0.02 * np.sign(left.sum() + right.sum())
            score = fit(left, right) + hints * _DECISIVE / 2
            if best is None or score > best[0]:
                best = score, a, b, (signs[0], signs[1]), left, right
    if best is None:
        return None
    _, a, b, signs, left, right = best
    own = fit(left, right)
    sides = own - fit(right, left) > _DECISIVE
    forward = own - max(fit(-left, -right), fit(-right, -left), fit(-left, right)) > _DECISIVE
    judged = motion.forward is not None or turn is not None
    return Wiring(a, b, signs, (left, right), own if judged else np.nan, forward, sides)


def side_in_name(name: str) -> int | None:
    """0 for the left, 1 for the right."""
    words = re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower()
    for side, word in enumerate(("left", "right")):
        if word in words or re.search(rf"(?<![a-z])[fr]?{word[0]}(w|wheel|enc)?(?![a-z])", words):
            return side
    return None


def slope(x: Array, y: Array) -> float:
    """Of y over x, from their sums where y is large, so that a delay does not flatten it."""
    large = np.abs(y) > np.abs(y).max() / 4
    steady = large & np.roll(large, 1) & np.roll(large, -1)
    chosen = steady if steady.any() else large
    return float(np.abs(y[chosen]).sum() / ((x * np.sign(y))[chosen].sum() or np.nan))


def _per_bin(edges: Array, t: Array, steps: Array) -> Array:
    return np.asarray(np.diff(np.interp(edges, t, np.cumsum(steps))) / _BIN)


def _agreement(a: Array, b: Array) -> float:
    """The share of one that the other explains; negative if they are opposed."""
    cosine = a @ b / (np.linalg.norm(a) * np.linalg.norm(b) or 1.0)
    return float(cosine * abs(cosine))


def _alike(a: Channel, b: Channel) -> float:
    same = sum(x == y for x, y in zip(a.name, b.name)) / max(len(a.name), len(b.name), 1)
    return ((a.topic == b.topic) + (a.span == b.span) + same) / 3
