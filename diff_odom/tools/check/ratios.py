"""How far each reference says that the robot moves for a unit of the wheel data."""

import math
from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array, turns
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.check.hypotheses import GOOD, Hypothesis, agreement
from diff_odom.tools.check.references import COMMANDS, GYRO, ODOMETRY, MotionReference
from diff_odom.tools.observation.timeline import BIN

DIFFERS = 0.02  # a share of a length that is worth a remark,
WRONG = 0.2  # and one that no calibration explains
FOLLOWS = {ODOMETRY: 1 + WRONG, COMMANDS: 1.6}  # the factor within which each agrees with wheels
SKID = (0.75, 2.5)  # the effective separation over the built one


class Ratio(NamedTuple):
    value: float  # m, or rad, for a unit
    width: float  # the 95% half-width, as a share of that
    amount: float  # m or rad on which it rests


class Evidence(NamedTuple):
    """For a unit of the wheel data, by the kind of reference."""

    forward: dict[str, Ratio]
    turn: dict[str, Ratio]
    whole: bool  # the data are integers

    def best_turn(self) -> tuple[str, Ratio]:
        """There must be one."""
        kind = min(self.turn, key=(GYRO, ODOMETRY, COMMANDS).index)
        return kind, self.turn[kind]


def evidence_of(
    wiring: Hypothesis | None, references: list[MotionReference], settings: OdometrySettings
) -> Evidence:
    """With the multipliers of the radii and of the spin applied."""
    if wiring is None:
        return Evidence({}, {}, whole=False)
    left, right = (rates * each for rates, each in zip(wiring.rates, settings.radius_multipliers))
    turn = turns(settings.drive._replace(separation=1.0), left, right)
    return Evidence(
        _ratios((left + right) / 2, [(each.kind, each.forward) for each in references]),
        _ratios(turn, [(each.kind, each.turn) for each in references]),
        wiring.left.whole and wiring.right.whole,
    )


def _ratios(ours: Array, motions: list[tuple[str, Array | None]]) -> dict[str, Ratio]:
    """Of each kind of reference, by the one that agrees best."""
    seen = [(agreement(ours, each), kind, each) for kind, each in motions if each is not None]
    ratios = {}
    for score, kind, theirs in sorted(seen, key=lambda each: each[0]):
        if score > GOOD:
            ratios[kind] = _ratio(ours, theirs)
    return {kind: ratio for kind, ratio in ratios.items() if ratio.value > 0}


def _ratio(ours: Array, theirs: Array) -> Ratio:
    """From steady motion, so that a delay does not flatten it, and without stalls and slip."""
    large = np.abs(theirs) > np.quantile(np.abs(theirs[theirs != 0]), 0.95) / 4
    direction = np.sign(theirs) * large
    steady = large & (np.roll(direction, 1) == direction) & (np.roll(direction, -1) == direction)
    chosen = steady if steady.sum() > 2 else large
    shares = ours[chosen] / theirs[chosen]
    middle = float(np.median(shares))
    spread = 1.5 * float(np.median(np.abs(shares - middle)))
    usual = np.abs(shares - middle) <= 3 * spread + 0.1 * abs(middle)
    amount = float(np.abs(theirs[chosen][usual]).sum())
    value = amount / (float((ours * direction)[chosen][usual].sum()) or math.inf)
    width = 2 * spread / abs(middle or 1e-9) / math.sqrt(usual.sum())
    return Ratio(value, width if steady.sum() > 2 else math.inf, amount * BIN)
