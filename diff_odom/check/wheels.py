"""Findings on where the wheel data is, of which kind, and which way it counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from diff_odom.check import no_counts
from diff_odom.check.hypotheses import GOOD, Directions, Hypothesis, best_of, hypotheses
from diff_odom.check.observation import Channel, Observation
from diff_odom.check.preference import SIDES, Preferences, is_given
from diff_odom.check.report import Report
from diff_odom.check.signals import Kind, Signal, side_in_name, signals_of
from diff_odom.check.timeline import Timeline
from diff_odom.check.witnesses import COMMANDS, Witness, held_commands
from diff_odom.core.model.arrays import Array

_ALIKE = 0.3  # of its motion, by which a joint may differ from another on its side
_ONE_SIDED = 0.75  # a share of spinning, or of reversing, that is no ordinary drive
_KINDS = {
    Kind.STEPS: "Each message holds the counts since the last.",
    Kind.SPEEDS: "They are speeds, and no counts.",
}


def find_wheels(
    observation: Observation,
    timeline: Timeline,
    witnesses: list[Witness],
    places: dict[str, int],
    report: Report,
) -> Hypothesis | None:
    """Returns the counts' wiring, if one reading of them is the best."""
    if report["odom_input"] and no_counts.use_odometry(observation, witnesses, report):
        return None
    channels = _channels(observation, report)
    signals = [signal for channel in channels for signal in signals_of(channel, timeline)]
    preferences = Preferences(report, places)
    directions = _directions(observation, timeline, witnesses, report)
    tied = best_of(hypotheses(signals, witnesses, directions), preferences.of)
    if not tied:
        no_counts.explain(observation, channels, signals, witnesses, report)
        return None
    best = tied[0]
    equals = [each for each in tied if preferences.of(each) == preferences.of(best)]
    if rivals := [each for each in equals if not _moves_alike(each, best)]:
        _report_rivals([best, *rivals], report)
        return None
    _report_choice(best, tied, _parameters(best, channels, signals, report), witnesses, report)
    _check_topic(best, observation, report)
    return best


def _channels(observation: Observation, report: Report) -> list[Channel]:
    """Without the joints that we publish ourselves."""
    ours = report["publish_joint_states"] and (report["left_encoder"] or report["odom_input"])
    channels = list(observation.channels.values())
    return [each for each in channels if len(each.series) and not (ours and each.is_joint)]


def _directions(
    observation: Observation, timeline: Timeline, witnesses: list[Witness], report: Report
) -> Directions | None:
    topics = [witness.topic for witness in witnesses if witness.kind == COMMANDS]
    if not topics:
        return None
    topic = min(topics, key=lambda name: (not name.endswith("/cmd_vel"), len(name)))
    times, rows = held_commands(observation.commands[topic], timeline)
    swing = rows[:, 1] * report.settings().separation / 2

    def directed(signal: Signal, side: int) -> Array:
        speeds = rows[:, 0] + (swing if side else -swing)
        signs = np.append(1.0, np.sign(speeds[speeds != 0]))
        latest = np.searchsorted(times[speeds != 0], signal.times)
        return timeline.rates(signal.times, signal.steps * signs[latest])

    return directed


def _difference(a: Array, b: Array) -> float:
    return float(np.linalg.norm(a - b) / np.linalg.norm(b))


def _moves_alike(a: Hypothesis, b: Hypothesis) -> bool:
    """Whether they would give the same odometry, as a skid-steer's front and rear wheels do."""
    if a.left is b.right or a.right is b.left:
        return False
    return all(_difference(mine, theirs) < _ALIKE for mine, theirs in zip(a.rates, b.rates))


def _report_rivals(rivals: list[Hypothesis], report: Report) -> None:
    def signed(rival: Hypothesis, side: int) -> str:
        name = rival.signals[side].channel.name
        return f"-{name}" if rival.signs[side] < 0 else name

    listed = "; or ".join(
        f"left '{signed(each, 0)}' and right '{signed(each, 1)}'" for each in rivals[:4]
    )
    report.add(
        "Unknown",
        f"The recording fits several readings equally well: {listed}. Drive forward and turn both "
        "ways by cmd_vel; or choose, with left_encoder and right_encoder or the wheels' names.",
    )
    report.needs.append("drive forward, and turn")


def _parameters(
    best: Hypothesis, channels: list[Channel], signals: Sequence[Signal], report: Report
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for index, (side, signal) in enumerate(zip(SIDES, best.signals)):
        channel = signal.channel
        if channel.is_joint:
            values[f"{side}_wheel_names"] = _joints_of(best, index, channels, signals, report)
            values[f"{side}_encoder"] = ""
        elif not is_given(channel.name, False, index, report):
            values[f"{side}_encoder"] = channel.name
    return values | {
        "invert_left_encoder": best.signs[0] < 0,
        "invert_right_encoder": best.signs[1] < 0,
        "position_feedback": best.left.kind is not Kind.SPEEDS,
        "encoder_increments": best.left.kind is Kind.STEPS,
        "single_channel_encoders": best.single_channel,
        "odom_input": "",
    }


def _joints_of(
    best: Hypothesis, side: int, channels: list[Channel], signals: Sequence[Signal], report: Report
) -> tuple[str, ...]:
    """A skid-steer base has more joints on a side, which turn alike."""
    own, other = best.signals[side], best.signals[1 - side]
    given = report[f"{SIDES[side]}_wheel_names"]
    was_given = is_given(own.channel.name, True, side, report)
    rates = {each.channel: each.rates for each in signals if each.kind is own.kind}
    names = [own.channel.name]
    for channel in channels:
        if channel.family != own.channel.family or channel in (own.channel, other.channel):
            continue
        theirs = rates.get(channel, 0 * own.rates)
        difference = _difference(theirs, own.rates)
        named_side = side_in_name(channel.name)
        if was_given:
            belongs = expected = is_given(channel.name, True, side, report)
        elif named_side is not None:
            belongs = named_side == side_in_name(own.channel.name)
            expected = belongs and "wheel" in channel.name and "caster" not in channel.name
        else:
            belongs, expected = difference < _difference(theirs, other.rates), False
        if belongs and difference < _ALIKE:
            names.append(channel.name)
        elif expected:
            report.add(
                "Fault",
                f"The joint '{channel.name}' does not turn as '{own.name}' does, and is left out. "
                "Unless it is no driven wheel, its encoder has stopped or counts backward.",
            )
    if was_given:
        return tuple(name for name in given if {name, name.rpartition("/")[2]} & {*names})
    return tuple(sorted(names))


def _report_choice(
    best: Hypothesis,
    tied: list[Hypothesis],
    values: dict[str, Any],
    witnesses: list[Witness],
    report: Report,
) -> None:
    left, right = best.left.channel, best.right.channel
    topics = " and ".join(dict.fromkeys([left.topic, right.topic]))
    text = [f"The left wheel is '{left.name}' and the right '{right.name}', on {topics}."]
    if best.left.kind in _KINDS:
        text.append(_KINDS[best.left.kind])
    if best.single_channel:
        text.append("They only rise, so the commands give their direction.")
    for side, sign in zip(SIDES, best.signs):
        if sign < 0:
            text.append(f"The {side} one counts down when driving forward.")
    agreeing = [kind for kind, score in best.scores.items() if score > GOOD]
    report.has_wheel_data, report.tested = True, bool(agreeing)
    if needs := _unproven(best, tied):
        report.needs += needs
        text.append(f"The drive does not prove all of that; {' and '.join(needs)} by cmd_vel.")
    else:
        text.append(f"That agrees with {' and '.join(agreeing)}.")
    report.add("Guess" if needs else "Measured", " ".join(text), **values)
    if all(witness.forward is None for witness in witnesses):
        _doubt_directions(best, report)


def _unproven(best: Hypothesis, tied: list[Hypothesis]) -> list[str]:
    """What the driver has to do, to rule out the other wirings of the same two signals."""
    others = [each for each in tied if {*each.signals} == {*best.signals}]
    forward, turn = best.rates[0] + best.rates[1], best.rates[1] - best.rates[0]
    needs = []
    if any((each.rates[0] + each.rates[1]) @ forward < 0 for each in others):
        needs.append("drive forward")
    if any((each.rates[1] - each.rates[0]) @ turn < 0 for each in others):
        needs.append("turn")
    return needs


def _doubt_directions(best: Hypothesis, report: Report) -> None:
    """With nothing to tell forward from backward, only an odd path shows a wrong direction."""
    forward, turn = best.rates[0] + best.rates[1], best.rates[1] - best.rates[0]
    spins = np.abs(turn).sum() > _ONE_SIDED * (np.abs(turn) + np.abs(forward)).sum()
    if spins and not best.scores:
        odd, cure = "turns on the spot", "invert_left_encoder or invert_right_encoder"
    elif not spins and -forward[forward < 0].sum() > _ONE_SIDED * np.abs(forward).sum():
        odd, cure = "drives backward", "both invert_left_encoder and invert_right_encoder"
    else:
        return
    report.add("Unknown", f"Read so, the robot mostly {odd}. If it drove forward, change {cure}.")


def _check_topic(best: Hypothesis, observation: Observation, report: Report) -> None:
    channel, expected = best.left.channel, f"{observation.namespace}/joint_states"
    if channel.is_joint and channel.topic != expected:
        namespace = channel.topic.rpartition("/")[0]
        report.add(
            "Fault",
            f"The nodes listen on {expected}, and would hear nothing. Remap "
            f"joint_states:={channel.topic}; or launch with namespace:={namespace}, and check "
            f"with --namespace {namespace}.",
        )
