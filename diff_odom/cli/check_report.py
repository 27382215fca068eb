"""The check's result, to read and to paste into a question: a verdict, a table, the findings."""

import math
import textwrap
from pathlib import Path
from typing import Any

from diff_odom.tools.check.geometry import WRONG
from diff_odom.tools.check.report import Basis, Finding, Report
from diff_odom.tools.check.witnesses import SENSORS
from diff_odom.tools.observation.comparison import Comparison, Gain
from diff_odom.tools.observation.tracks import Source, Track

_FIGURES = ("scale", "turn_gain", "drift", "lag", "clock_offset")
_MAX_CLOCK = 1e6  # s; stamps that are farther off count from another origin


def as_json(report: Report) -> dict[str, Any]:
    return {
        "parameters": report.parameters,
        "findings": list(map(str, report.findings)),
        "verdict": _verdict(report),
        "typed_findings": list(map(_finding, report.findings)),
        "comparisons": list(map(_comparison, report.comparisons)),
    }


def describe(report: Report) -> None:
    print(textwrap.fill(_verdict(report), 100), end="\n\n")
    rows = [["source", "rate", "clock", "distance", "turn"]]
    rows += [_row(track, report.comparisons) for track in _tracks(report)]
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows if report.comparisons else ():
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())
    if report.comparisons:
        print()
    for finding in sorted(report.findings, key=_rank):
        print(textwrap.fill(str(finding), 100, subsequent_indent="  "))


def plot(report: Report, path: Path) -> None:
    from diff_odom.cli import plots

    plots.save(plots.tracks(_tracks(report)), path)


def _rank(finding: Finding) -> tuple[bool, bool, int]:
    """The worst first."""
    return not finding.is_unresolved, not finding.parameters, list(Basis).index(finding.basis)


def _verdict(report: Report) -> str:
    faults = [each for each in report.findings if each.basis is Basis.FAULT]
    if faults:
        places = ", ".join(dict.fromkeys(each.topic or "the robot" for each in faults))
        return f"{len(faults)} fault{'s' * (len(faults) > 1)} found, in {places}."
    if report.unresolved:
        return "No fault is proven, but something is unknown."
    if report.parameters and report.given:
        return f"The settings need a change: {', '.join(report.parameters)}."
    if report.tested:
        return f"No fault found, and {'these' if report.parameters else 'the'} settings fit."
    return "No fault found, but not all could be tested: drive by cmd_vel, or record a gyro too."


def _tracks(report: Report) -> list[Track]:
    tracks = {track for each in report.comparisons for track in (each.track, each.witness)}
    return sorted(tracks, key=lambda track: (list(Source).index(track.source), track.topic))


def _row(track: Track, comparisons: list[Comparison]) -> list[str]:
    rate = f"{track.rate:.3g} Hz" if math.isfinite(track.rate) else ""
    clock = f"{track.clock:+.2f} s" if abs(track.clock) > 0.005 else ""
    if abs(track.clock) > _MAX_CLOCK:
        clock = "its own"
    if not (own := [each for each in comparisons if each.track is track]):
        return [track.topic, rate, clock, "witness", "witness"]
    return [
        track.topic,
        rate,
        clock,
        _cell(own[0], own[0].scale),
        _cell(own[-1], own[-1].turn_gain),
    ]


def _cell(comparison: Comparison, gain: Gain | None) -> str:
    if gain is None:
        return ""
    is_sensor = comparison.track.source in SENSORS
    if is_sensor and comparison.witness.source is Source.WHEELS and gain.is_within(1 + WRONG):
        return "witness"
    name = comparison.witness.source.value.removeprefix("the ")
    is_alike = gain.follows or gain.is_opposed or abs(gain.value) < 0.005
    return f"{round(100 * gain.value)}% of {name}" if is_alike else f"unlike {name}"


def _finding(finding: Finding) -> dict[str, Any]:
    kind, basis = finding.kind.name.lower(), finding.basis.name.lower()
    return {**finding._asdict(), "kind": kind, "basis": basis}


def _comparison(comparison: Comparison) -> dict[str, Any]:
    figures: dict[str, Any] = dict.fromkeys(_FIGURES)
    for name in _FIGURES:
        if each := getattr(comparison, name):
            width = each.width * abs(each.value) if isinstance(each, Gain) else each.width
            figures[name] = {"value": each.value, "width": width if math.isfinite(width) else None}
    rate = comparison.track.rate
    return {
        "topic": comparison.track.topic,
        "source": comparison.track.source.name.lower(),
        "rate": rate if math.isfinite(rate) else None,
        "witness": comparison.witness.topic,
        **figures,
    }
