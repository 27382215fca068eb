"""Findings on where the wheel data is, of which kind, and which way it counts."""

from typing import Any

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.messages.wheel_topics import command_topic
from diff_odom.tools.check import no_counts
from diff_odom.tools.check.driver import use_odometry
from diff_odom.tools.check.hypotheses import (
    GOOD,
    Directions,
    Hypothesis,
    best_of,
    hypotheses,
    move_alike,
)
from diff_odom.tools.check.observation import Channel, Observation
from diff_odom.tools.check.preference import SIDES, Preferences
from diff_odom.tools.check.report import Report
from diff_odom.tools.check.signals import Kind, Signal, signals_of
from diff_odom.tools.check.timeline import Timeline
from diff_odom.tools.check.wiring import parameters_of
from diff_odom.tools.check.witnesses import COMMANDS, Witness, held_commands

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
    if report["odom_input"] and use_odometry(observation, witnesses, report):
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
    if rivals := [each for each in equals if not _give_one_path(each, best)]:
        _report_rivals([best, *rivals], report)
        return None
    _report_choice(best, tied, parameters_of(best, channels, signals, report), witnesses, report)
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
    topic = command_topic(topics, report.settings())
    times, rows = held_commands(observation.commands[topic], timeline)
    drive = report.settings().drive
    commanded = np.array([drive.wheel_motion(*row) for row in rows.tolist()])

    def directed(signal: Signal, side: int) -> Array:
        speeds = commanded[:, side]
        signs = np.append(1.0, np.sign(speeds[speeds != 0]))
        latest = np.searchsorted(times[speeds != 0], signal.times)
        return timeline.rates(signal.times, signal.steps * signs[latest])

    return directed


def _give_one_path(a: Hypothesis, b: Hypothesis) -> bool:
    """Whether they would give the same odometry, as a skid-steer's front and rear wheels do."""
    if a.left is b.right or a.right is b.left:
        return False
    return all(map(move_alike, a.rates, b.rates))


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


def _report_choice(
    best: Hypothesis,
    tied: list[Hypothesis],
    values: dict[str, Any],
    witnesses: list[Witness],
    report: Report,
) -> None:
    text = _describe(best)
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


def _describe(best: Hypothesis) -> list[str]:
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
    return text


def _unproven(best: Hypothesis, tied: list[Hypothesis]) -> list[str]:
    """What the driver has to do, to rule out the other wirings of the same two signals."""
    others = [each for each in tied if {*each.signals} == {*best.signals}]
    needs = []
    if any(each.forward @ best.forward < 0 for each in others):
        needs.append("drive forward")
    if any(each.turn @ best.turn < 0 for each in others):
        needs.append("turn")
    return needs


def _doubt_directions(best: Hypothesis, report: Report) -> None:
    """With nothing to tell forward from backward, only an odd path shows a wrong direction."""
    driven, swung = np.abs(best.forward).sum(), np.abs(best.turn).sum() / 2  # by each wheel
    backward = -best.forward[best.forward < 0].sum()
    spins = swung > _ONE_SIDED * (swung + driven)
    if spins and not best.scores:
        odd, cure = "turns on the spot", "invert_left_encoder or invert_right_encoder"
    elif not spins and backward > _ONE_SIDED * driven:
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
