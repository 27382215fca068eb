"""How far each witness says that the robot moves for a unit of the wheel data."""

import math
from typing import NamedTuple

import numpy as np

from diff_odom.check.hypotheses import GOOD, agreement
from diff_odom.check.timeline import BIN
from diff_odom.check.witnesses import Witness
from diff_odom.core.model.arrays import Array


class Ratio(NamedTuple):
    value: float  # m, or rad, for a unit
    width: float  # the 95% half-width, as a share of that
    amount: float  # m or rad on which it rests


def forward_ratios(rates: tuple[Array, Array], witnesses: list[Witness]) -> dict[str, Ratio]:
    """By the kind of witness; and likewise `turn_ratios`."""
    return _ratios((rates[0] + rates[1]) / 2, [(each.kind, each.forward) for each in witnesses])


def turn_ratios(rates: tuple[Array, Array], witnesses: list[Witness]) -> dict[str, Ratio]:
    return _ratios(rates[1] - rates[0], [(each.kind, each.turn) for each in witnesses])


def _ratios(ours: Array, motions: list[tuple[str, Array | None]]) -> dict[str, Ratio]:
    seen = [(agreement(ours, each), kind, each) for kind, each in motions if each is not None]
    seen.sort(key=lambda each: each[0])  # so that the best of each kind stays
    ratios = {kind: _ratio(ours, theirs) for score, kind, theirs in seen if score > GOOD}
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
