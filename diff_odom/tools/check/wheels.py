"""Findings on where the wheel data is, of which kind, and which way it counts."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from diff_odom.core.encoders.counters import usual_spans
from diff_odom.core.model.arrays import Array
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.wheel_topics import by_rawness, command_topic
from diff_odom.tools.check.encoder_faults import (
    is_named_as_an_encoder,
    named_pairs,
    report_unequal,
    without_copied_positions,
)
from diff_odom.tools.check.hypotheses import (
    Directions,
    Hypothesis,
    best_of,
    hypotheses,
    move_alike,
    scores_of,
    with_disputed_signs,
)
from diff_odom.tools.check.preference import SIDES, Preferences, is_given
from diff_odom.tools.check.report import Basis, Report
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.check.signals import DataKind, Signal, signals_of
from diff_odom.tools.check.wiring import parameters_of
from diff_odom.tools.check.witnesses import of
from diff_odom.tools.logs.topics.source import called
from diff_odom.tools.observation.observation import Channel, Observation
from diff_odom.tools.observation.timeline import Timeline
from diff_odom.tools.observation.tracks import Source, Track

WheelTrack = Callable[[OdometrySettings], Track]  # by these lengths

_PROOF = 0.7  # the share of a witness's motion that a reading explains, to be measured
_ONE_SIDED = 0.75  # a share of spinning, or of reversing, that is no ordinary drive
_DATA_KINDS = {
    DataKind.STEPS: "Each message holds the counts since the last.",
    DataKind.SPEEDS: "They are speeds, and no counts.",
}


def find_wheels(
    observation: Observation,
    timeline: Timeline,
    references: list[Track],
    places: dict[str, int],
    report: Report,
) -> WheelTrack | None:
    """None unless one reading of the counts, or a driver's odometry, is the best."""
    references = [each for each in references if each.motions]
    if topic := report["odom_input"]:
        if not (odometry := _use_odometry(observation, references, report)):
            report.add(Basis.UNKNOWN, Kind.NO_ODOMETRY, topic)
            report.needs.append("drive forward, and turn")
        return odometry
    channels = _channels(observation, report)
    spans = usual_spans(report.settings())
    signals = [signal for channel in channels for signal in signals_of(channel, timeline, spans)]
    given = _given_channels(channels, signals, report)
    if not given and report["left_encoder"]:
        topics = f"{report['left_encoder']} and {report['right_encoder']}"
        report.add(Basis.UNKNOWN, Kind.SILENT, topics)
    usable = [
        each
        for each in without_copied_positions(signals, report)
        if each.channel in (given or channels)
    ]
    preferences = Preferences(report, places)
    directions = _directions(observation, timeline, references, report)
    together = not observation.motors_take_turns
    candidates = hypotheses(usable, with_disputed_signs(references), directions, together)
    tied = best_of(candidates, preferences.of)
    if _report_bad_encoder(tied, given or channels, usable, references, report):
        return None
    keeps_its_counts = bool(given or report["left_encoder"])
    may_be_the_drivers = not (keeps_its_counts or _is_convincing(tied))
    if may_be_the_drivers and (odometry := _use_odometry(observation, references, report)):
        return odometry
    if not tied:
        _report_no_counts(observation, channels, usable, references, report)
        return None
    best = tied[0]
    equals = [each for each in tied if preferences.of(each) == preferences.of(best)]
    if rivals := [each for each in equals if not _give_one_path(each, best)]:
        _report_rivals([best, *rivals], report)
        return None
    _report_choice(best, tied, parameters_of(best, channels, signals, report), references, report)
    _check_topic(best, observation, report)
    rate = observation.rate(best.left.channel.topic)
    return functools.partial(best.track, timeline, rate) if report.has_wheel_data else None


def _use_odometry(
    observation: Observation, references: list[Track], report: Report
) -> WheelTrack | None:
    """None if the driver has none that moved."""
    odometries = {e.topic: e for e in references if e.topic in observation.odometries}
    given = report["odom_input"]
    topics = called(odometries, given, observation.namespace) if given else by_rawness(odometries)
    if not topics:
        return None
    others = f", and not on {' or '.join(topics[1:])}" if topics[1:] else ""
    mend = {"odom_input": given or topics[0].removeprefix(f"{observation.namespace}/")}
    mend |= {"encoder_increments": False, "single_channel_encoders": False}
    report.has_wheel_data = report.add(
        Basis.READ, Kind.WHEELS_BY_DRIVER, topics[0], mend, others=others
    )
    is_open_loop = report.settings().is_open_loop
    report.tested = (
        bool(of(references, Source.COMMANDS, Source.GYRO, Source.LIDAR)) and not is_open_loop
    )

    def track(settings: OdometrySettings) -> Track:
        scale = sum(settings.radius_multipliers) / 2
        scaled = odometries[topics[0]].scaled(scale, scale / settings.wheel_separation_multiplier)
        return dataclasses.replace(scaled, source=Source.WHEELS)

    return track


def _report_no_counts(
    observation: Observation,
    channels: list[Channel],
    signals: list[Signal],
    references: list[Track],
    report: Report,
) -> None:
    changed = ", ".join(list(dict.fromkeys(signal.channel.name for signal in signals))[:12])
    if not (channels or observation.odometries):
        report.add(Basis.UNKNOWN, Kind.NO_NUMBERS)
    elif references:
        witness = references[0].source.value
        report.add(Basis.UNKNOWN, Kind.NO_COUNTS, witness=witness, changed=changed or "nothing")
    else:
        report.add(Basis.UNKNOWN, Kind.NO_PAIR if changed else Kind.NO_MOTION, changed=changed)
    for topic, cause in list(observation.unreadable.items())[:5]:
        report.add(Basis.READ, Kind.UNREADABLE, topic, cause=cause)
    report.needs.append("drive forward, and turn" if channels else "start the encoders' driver")


def _channels(observation: Observation, report: Report) -> list[Channel]:
    """Without the joints that we publish ourselves."""
    ours = report["publish_joint_states"] and (report["left_encoder"] or report["odom_input"])
    channels = list(observation.channels.values())
    return [each for each in channels if len(each.series) and not (ours and each.is_joint)]


def _given_channels(
    channels: list[Channel], signals: list[Signal], report: Report
) -> list[Channel]:
    """Those that the parameters name. Joints that all stand still may be a stray publisher's."""
    sides = [[each for each in channels if is_given(each, side, report)] for side in (0, 1)]
    given = sides[0] + sides[1]
    any_moves = any(signal.channel in given for signal in signals)
    return given if all(sides) and (any_moves or report["left_encoder"]) else []


def _report_bad_encoder(
    tied: list[Hypothesis],
    channels: list[Channel],
    signals: list[Signal],
    references: list[Track],
    report: Report,
) -> bool:
    """Other numbers may follow the drive better than a pair of encoders of which one is bad."""
    if tied:
        pair = tied[0].left.channel, tied[0].right.channel
        if report_unequal(pair, [*tied[0].signals], references, report):
            return True
        if is_named_as_an_encoder(pair[0]):
            return False
    if len(channels) == 2 and is_given(channels[0], 0, report):
        return not tied and report_unequal((channels[0], channels[1]), signals, references, report)
    counts = [each for each in signals if each.kind is DataKind.TOTALS and each.typical]
    pairs = named_pairs(channels)
    return any(report_unequal(pair, counts, references, report) for pair in pairs)


def _is_convincing(tied: list[Hypothesis]) -> bool:
    """On a drive that lacks turns or straights, many a pair of numbers passes for wheels."""
    if not tied:
        return False
    return tied[0].left.named_as_a_wheel or not _unproven(tied[0], tied)


def _directions(
    observation: Observation, timeline: Timeline, references: list[Track], report: Report
) -> Directions | None:
    topics = [reference.topic for reference in of(references, Source.COMMANDS)]
    if not topics:
        return None
    topic = command_topic(topics, report.settings())
    _, arrivals, rows = observation.commands[topic].columns()
    times, drive = timeline.times(arrivals), report.settings().drive
    commanded = np.array([drive.wheel_motion(*row) for row in rows.tolist()])

    def directed(signal: Signal, side: int) -> Array:
        speeds = commanded[:, side]
        signs = np.append(1.0, np.sign(speeds[speeds != 0]))
        latest = np.searchsorted(times[speeds != 0], signal.times)
        return np.asarray(signal.steps * signs[latest])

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
    report.add(Basis.UNKNOWN, Kind.RIVALS, readings=listed)
    report.needs.append("drive forward, and turn")


def _report_choice(
    best: Hypothesis,
    tied: list[Hypothesis],
    values: dict[str, Any],
    references: list[Track],
    report: Report,
) -> None:
    scores = scores_of(*best.rates, references)
    support = [
        s.value for s, score in scores.items() if score > _PROOF and s is not Source.ODOMETRY
    ]
    needs = _unproven(best, tied) or ([] if support else ["drive"])
    report.needs += [f"{each} by cmd_vel" if each == "drive" else each for each in needs]
    report.has_wheel_data = report.add(
        Basis.GUESS if needs else Basis.MEASURED,
        Kind.WHEELS_UNPROVEN if needs else Kind.WHEELS,
        best.topic,
        values,
        left=best.left.channel.name,
        right=best.right.channel.name,
        reading="".join(f" {sentence}" for sentence in _how_it_reads(best)),
        needs=f"{' and '.join(needs)} by cmd_vel",
        witnesses=", ".join(support),
    )
    report.tested = bool(support)
    report.counts_are_whole = best.left.whole and best.right.whole
    if support == [Source.COMMANDS.value] and Source.GYRO not in scores:
        report.add(Basis.GUESS, Kind.SIDES_UNTESTED)
    if all(each.forward is None or each.source is Source.LIDAR for each in references):
        _doubt_directions(best, report)


def _how_it_reads(best: Hypothesis) -> list[str]:
    text = []
    if best.left.kind in _DATA_KINDS:
        text.append(_DATA_KINDS[best.left.kind])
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
        odd = "turns on the spot"
        cure = "invert_left_encoder or invert_right_encoder"
    elif not spins and backward > _ONE_SIDED * driven:
        odd = "drives backward"
        cure = "both invert_left_encoder and invert_right_encoder"
    else:
        return
    report.add(Basis.UNKNOWN, Kind.ODD_PATH, best.topic, motion=odd, cure=cure)


def _check_topic(best: Hypothesis, observation: Observation, report: Report) -> None:
    channel = best.left.channel
    expected = f"{observation.namespace}/joint_states"
    if channel.is_joint and channel.topic != expected:
        namespace = channel.topic.rpartition("/")[0]
        report.add(
            Basis.FAULT, Kind.OTHER_TOPIC, channel.topic, expected=expected, namespace=namespace
        )
