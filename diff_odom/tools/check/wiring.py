"""The parameters that make the nodes read the wheels as a hypothesis does."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.check.hypotheses import Hypothesis, difference, move_alike
from diff_odom.tools.check.preference import SIDES, is_given
from diff_odom.tools.check.report import Basis, Report
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.check.signals import DataKind, Signal, side_in_name
from diff_odom.tools.observation.observation import Channel


def parameters_of(
    best: Hypothesis, channels: list[Channel], signals: Sequence[Signal], report: Report
) -> dict[str, Any]:
    others = _other_joints(best, channels, signals)
    values: dict[str, Any] = {}
    for side, signal in enumerate(best.signals):
        if signal.channel.is_joint:
            values[f"{SIDES[side]}_wheel_names"] = _joints_of(best, side, others, report)
            values[f"{SIDES[side]}_encoder"] = ""
        elif not is_given(signal.channel, side, report):
            values[f"{SIDES[side]}_encoder"] = signal.channel.name
    spans = {signal.span for signal in best.signals} - {best.left.channel.span}
    if len(spans) == 1 and not report["encoder_wrap"]:
        values["encoder_wrap"] = spans.pop()
    return values | {
        "invert_left_encoder": best.signs[0] < 0,
        "invert_right_encoder": best.signs[1] < 0,
        "position_feedback": best.left.kind is not DataKind.SPEEDS,
        "encoder_increments": best.left.kind is DataKind.STEPS,
        "single_channel_encoders": best.single_channel,
    }


def _other_joints(
    best: Hypothesis, channels: list[Channel], signals: Sequence[Signal]
) -> dict[Channel, Array]:
    """With their rates, when they are read as the wheels are."""
    left, right = best.signals
    rates = {each.channel: each.rates for each in signals if each.kind is left.kind}
    others = {}
    for channel in channels:
        if channel.family == left.channel.family and channel not in (left.channel, right.channel):
            others[channel] = rates.get(channel, np.zeros_like(left.rates))
    return others


def _joints_of(
    best: Hypothesis, side: int, others: dict[Channel, Array], report: Report
) -> tuple[str, ...]:
    """A skid-steer base has more joints on a side, which turn alike."""
    own, opposite = best.signals[side], best.signals[1 - side]
    if is_given(own.channel, side, report):
        return _given_joints(own, side, others, report)
    names = [own.channel.name]
    for channel, rates in others.items():
        named_side = side_in_name(channel.name)
        if named_side is None:
            is_on_this_side = difference(rates, own.rates) < difference(rates, opposite.rates)
        else:
            is_on_this_side = named_side == side_in_name(own.channel.name)
        if not is_on_this_side:
            continue
        if move_alike(rates, own.rates):
            names.append(channel.name)
        elif _is_named_as_a_driven_wheel(channel.name):
            _report_left_out(channel, own, report)
    return tuple(sorted(names))


def _given_joints(
    own: Signal, side: int, others: dict[Channel, Array], report: Report
) -> tuple[str, ...]:
    """The owner's, as they are spelt, without those that turn differently."""
    good = {own.channel.name}
    for channel, rates in others.items():
        if not is_given(channel, side, report):
            continue
        if move_alike(rates, own.rates):
            good.add(channel.name)
        else:
            _report_left_out(channel, own, report)
    given = report[f"{SIDES[side]}_wheel_names"]
    return tuple(name for name in given if good & {name, name.rpartition("/")[2]})


def _is_named_as_a_driven_wheel(name: str) -> bool:
    return side_in_name(name) is not None and "wheel" in name and "caster" not in name


def _report_left_out(channel: Channel, own: Signal, report: Report) -> None:
    report.add(Basis.FAULT, Kind.ODD_JOINT, channel.topic, joint=channel.name, other=own.name)
