"""Findings on where the wheels' counts are."""

import numpy as np

from diff_odom.check.description import Description
from diff_odom.check.observation import Channel, Observation
from diff_odom.check.report import Report
from diff_odom.check.wiring import Motion, Wiring, find_wiring, rates_of, side_in_name
from diff_odom.core.encoders.fields import Field

SIDES = ("left", "right")
_FITS = 0.5  # the share of the motion that true encoders explain at the least


def find_encoders(
    observation: Observation, motion: Motion, description: Description | None, report: Report
) -> Wiring | None:
    """Returns the wiring if both wheels were seen to turn."""

    def preference(channel: Channel, side: int, sign: int) -> float:
        place = description and description.position(channel.name)
        named = int(place[1] < 0) if place else side_in_name(channel.name)
        wheel = any(word in channel.name.lower() for word in ("wheel", "enc", "tick"))
        as_set = (sign < 0) == report[f"invert_{SIDES[side]}_encoder"]
        hints = (
            (0.5, _is_given(channel, side, report)),
            (0.3, channel.is_joint),
            (0.25, named == side),
        )
        return sum(weight for weight, holds in (*hints, (0.1, wheel), (0.1, as_set)) if holds)

    wiring = find_wiring(list(observation.channels.values()), motion, preference)
    if wiring is None:
        unreadable = "".join(
            f" {t} cannot be read: {why}." for t, why in observation.unreadable.items()
        )
        report.add(
            "Unknown",
            f"No topic has two numbers that could be the wheels' counts. Start the encoders' "
            f"driver.{unreadable}",
        )
        report.needs.append("start the encoders' driver")
        return None
    pair, moved = wiring[:2], [bool(np.any(rates)) for rates in wiring.rates]
    where = f"The left wheel is '{pair[0].name}' and the right '{pair[1].name}', on {pair[0].topic}"
    where += "." if pair[0].topic == pair[1].topic else f" and {pair[1].topic}."
    if not all(moved) or wiring.fit < _FITS:
        if all(side_in_name(channel.name) == side for side, channel in enumerate(pair)):
            report.add("Guess", f"{where} Only their names say so.", **_names(wiring, [], report))
        _explain_no_motion(wiring, moved, motion, report)
        return None

    others = [
        (c, rates_of(c, motion.edges))
        for c in observation.channels.values()
        if c.is_joint and c.topic == pair[0].topic and c not in pair
    ]
    values = _names(wiring, others, report)
    values |= {f"invert_{side}_encoder": sign < 0 for side, sign in zip(SIDES, wiring.signs)}
    for side, sign in zip(SIDES, wiring.signs):
        where += f" The {side} one counts down when driving forward." * (sign < 0)
    measured = wiring.knows_forward and wiring.knows_sides
    if not measured:
        needs = ["drive forward"] * (not wiring.knows_forward) + ["turn"] * (not wiring.knows_sides)
        report.needs += needs
        where += (
            f" The drive does not prove all of that; {' and '.join(needs)} by cmd_vel to be sure."
        )
    report.add("Measured" if measured else "Guess", where, **values)
    if pair[0].only_velocities:
        report.add(
            "Measured", "The driver reports velocities, but no positions.", position_feedback=False
        )
    return wiring


def _is_given(channel: Channel, side: int, report: Report) -> bool:
    if text := report[f"{SIDES[side]}_encoder"]:
        return f"/{channel.name}".endswith(f"/{str(Field.parse(text)).lstrip('/')}")
    names = report[f"{SIDES[side]}_wheel_names"]
    return channel.is_joint and any(channel.name in (n, n.rpartition("/")[2]) for n in names)


def _names(
    wiring: Wiring, others: list[tuple[Channel, np.ndarray]], report: Report
) -> dict[str, object]:
    """The parameters that name the wheels. A skid-steer base has more joints that turn alike."""
    values: dict[str, object] = {}
    for index, (side, channel) in enumerate(zip(SIDES, wiring[:2])):
        if _is_given(channel, index, report):
            continue
        if not channel.is_joint:
            values[f"{side}_encoder"] = channel.name
            continue
        own = wiring.rates[index] * wiring.signs[index]
        alike = [
            other.name
            for other, rates in others
            if side_in_name(other.name) == side_in_name(channel.name)
            and np.linalg.norm(rates - own) < 0.1 * np.linalg.norm(own)
        ]
        values[f"{side}_wheel_names"] = tuple(sorted([channel.name, *alike]))
        values[f"{side}_encoder"] = ""
    return values


def _explain_no_motion(wiring: Wiring, moved: list[bool], motion: Motion, report: Report) -> None:
    report.needs.append("drive forward, and turn")
    told = any(reference is not None for reference in motion[1:])
    if moved[0] != moved[1]:
        dead, alive = (wiring[moved.index(state)].name for state in (False, True))  # type: ignore[union-attr]
        report.add(
            "Fault",
            f"'{dead}' never changed while '{alive}' did, so that encoder seems dead. Check its "
            f"plug and its driver.",
        )
    elif told:
        report.add(
            "Fault",
            "The robot was commanded or seen to move, but no count followed that. Check that the "
            "motors have power, and the encoders' driver.",
        )
    else:
        report.add(
            "Unknown",
            "The robot never moved, so the sides, directions and unit are not checked. Drive "
            "forward, turn both ways, and check again.",
        )
