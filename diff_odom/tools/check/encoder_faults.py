"""Findings on an encoder that is dead, counts too little, or copies the other one."""

import itertools
import re

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.check.hypotheses import MAX_TRAVEL_RATIO, difference
from diff_odom.tools.check.report import Basis, Report
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.check.signals import DataKind, Signal, side_in_name
from diff_odom.tools.observation.comparison import agreement
from diff_odom.tools.observation.observation import Channel
from diff_odom.tools.observation.timeline import BIN
from diff_odom.tools.observation.tracks import FORWARD, NOISE, Source, Track

_MAX_STRAIGHT_RATIO = 1.5  # of the wheels' travel, on a straight
_STRAIGHT = 0.05  # rad/s
_MIN_STRAIGHT_BINS = 4
_MIN_STRAIGHT_TICKS = 16  # of both wheels; fewer may differ so much by rounding alone
_ENCODER_NAME = re.compile("wheel|enc|tick", re.I)


def is_named_as_an_encoder(channel: Channel) -> bool:
    return bool(_ENCODER_NAME.search(channel.label or channel.name))


def named_pairs(channels: list[Channel]) -> list[tuple[Channel, Channel]]:
    """Those whose names differ only in the side, and speak of an encoder."""

    def without_side(channel: Channel) -> str:
        return re.sub("left|right|[lr]", "", channel.name.lower())

    return [
        (left, right)
        for left, right in itertools.permutations(filter(is_named_as_an_encoder, channels), 2)
        if (side_in_name(left.name), side_in_name(right.name)) == (0, 1)
        and without_side(left) == without_side(right)
    ]


def report_unequal(
    pair: tuple[Channel, Channel],
    signals: list[Signal],
    references: list[Track],
    report: Report,
) -> bool:
    """Whether one counts far less than the other. Of `signals`, each channel's first counts."""
    own = [next((each for each in signals if each.channel is channel), None) for channel in pair]
    if not (moving := [each for each in own if each and not each.named_as_a_command]):
        return False
    travel = [np.abs(each.rates) if each else 0 * moving[0].rates for each in own]
    multipliers = report.settings().radius_multipliers
    tick = min(np.abs(each.steps[each.steps != 0]).min() for each in moving)
    ratio = _ratio(travel[0] * multipliers[0], travel[1] * multipliers[1], tick, references)
    if 1 / _MAX_STRAIGHT_RATIO < ratio < _MAX_STRAIGHT_RATIO:
        return False
    weak, strong = pair if ratio < 1 else pair[::-1]
    share = min(ratio, 1 / ratio) if ratio else 0.0
    seen = f"counted {share:.0%} of what" if share > 0.005 else "never changed while"
    basis = Basis.FAULT if references else Basis.UNKNOWN
    report.add(basis, Kind.WEAK_ENCODER, weak.topic, weak=weak.name, seen=seen, strong=strong.name)
    report.needs.append("drive forward, and turn")
    return True


def without_copied_positions(signals: list[Signal], report: Report) -> list[Signal]:
    """A driver may give both joints one motor's position. Their velocities then stand in."""
    speeds = {each.channel: each.rates for each in signals if each.kind is DataKind.SPEEDS}
    totals = [each for each in signals if each.kind is DataKind.TOTALS and each.channel in speeds]
    for a, b in itertools.combinations([each for each in totals if each.channel.is_joint], 2):
        same_position = difference(np.abs(a.rates), np.abs(b.rates)) < 1e-6
        fit_a, fit_b = (abs(agreement(each.rates, speeds[each.channel])) for each in (a, b))
        if same_position and abs(fit_a - fit_b) > 0.02:
            copy, original = (a, b) if fit_a < fit_b else (b, a)
            kind, topic = Kind.COPIED_POSITION, copy.channel.topic
            report.add(Basis.FAULT, kind, topic, copy=copy.name, original=original.name)
            spoilt = a.channel, b.channel
            return [s for s in signals if s.kind is DataKind.SPEEDS or s.channel not in spoilt]
    return signals


def _ratio(left: Array, right: Array, tick: float, references: list[Track]) -> float:
    """Of their travel, as far as the drive shows that it should be equal."""
    overall = float(left.sum() / max(right.sum(), 1e-300))
    if not 1 / MAX_TRAVEL_RATIO < overall < MAX_TRAVEL_RATIO:
        return overall
    ratios = []
    for reference in references:
        straight = left + right > np.max(left + right) / 4
        if reference.turn is not None:
            straight &= np.abs(reference.turn) < _STRAIGHT
        if reference.forward is not None:
            straight &= np.abs(reference.forward) > NOISE[FORWARD]
        ticks = (left + right)[straight].sum() * BIN / tick
        is_long = straight.sum() >= _MIN_STRAIGHT_BINS and ticks >= _MIN_STRAIGHT_TICKS
        if reference.source is not Source.ODOMETRY and is_long:
            ratios.append(float(left[straight].sum() / (right[straight].sum() + 1e-300)))
    return min(ratios, key=lambda ratio: abs(np.log(ratio + 1e-300)), default=1.0)
