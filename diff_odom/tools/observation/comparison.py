"""One track against another: scale, turn gain, drift at rest, lag and clock offset."""

import math
from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.observation.timeline import BIN
from diff_odom.tools.observation.tracks import FORWARD, NOISE, TURN, Source, Track, if_enough

GOOD = 0.5  # the share of one's motion that another explains, if it follows it
_LAGS = np.linspace(-1.0, 1.0, 51)  # s
_BLOCKS, _T_95 = 5, 2.78  # of a jackknife, and Student's factor for so many
_MIN_BINS = 3
_ARM = 0.3  # m; at which a turn weighs as much as a distance
_MOVING = (0.05, 0.2)  # m/s and rad/s that no witness can miss
_STANDING = 0.25  # of the track's speed; a witness that shows less stands


class Estimate(NamedTuple):
    value: float
    width: float  # the 95% half-width


class Gain(NamedTuple):
    """The track's motion over the witness's."""

    value: float
    width: float  # the 95% half-width, as a share of that
    agreement: float  # the share of one that the other explains; negative if they are opposed
    amount: float  # m or rad of the witness on which it rests

    @property
    def follows(self) -> bool:
        return self.agreement > GOOD and self.value > 0

    @property
    def is_opposed(self) -> bool:
        return self.agreement < -GOOD

    def is_within(self, factor: float) -> bool:
        return self.follows and abs(math.log(self.value)) < math.log(factor)


class Comparison(NamedTuple):
    """None for what the drive does not show."""

    track: Track
    witness: Track
    scale: Gain | None
    turn_gain: Gain | None
    drift: Estimate | None  # rad/s by which the track turns while the witness rests
    lag: Estimate | None  # s by which it arrives later
    clock_offset: Estimate | None  # s by which it stamps the same motion later
    slip: float  # s for which it moves, and the witness stands


def compare(track: Track, witness: Track) -> Comparison:
    theirs = witness.speeds()
    if witness.source is Source.GYRO:
        theirs[:, TURN] -= _bias(theirs)
    lag = _lag(track, theirs)
    ours = track.speeds(lag.value if lag else 0.0)
    drift = _drift(ours, theirs)
    if track.source is Source.GYRO and drift:
        ours[:, TURN] -= drift.value
    slips = _slips(ours, theirs)
    is_mostly_slip = slips.sum() > np.sum(np.any(np.abs(ours) > _MOVING, axis=1)) / 2
    grips = ~slips | is_mostly_slip
    offset = track.clock - witness.clock
    return Comparison(
        track,
        witness,
        _gain(ours[grips, FORWARD], theirs[grips, FORWARD], FORWARD),
        _gain(ours[grips, TURN], theirs[grips, TURN], TURN),
        drift,
        lag,
        lag._replace(value=lag.value + offset) if lag and math.isfinite(offset) else None,
        float(np.sum(~grips) * BIN),
    )


def agreement(a: Array, b: Array) -> float:
    """The share of one that the other explains; negative if they are opposed."""
    cosine = float(a @ b) / (float(np.sqrt((a @ a) * (b @ b))) or 1.0)
    return cosine * abs(cosine)


def _lag(track: Track, theirs: Array) -> Estimate | None:
    """At which the two differ least but for a factor. Its interval is a jackknife's."""
    delayed = np.array([track.speeds(lag) for lag in _LAGS])
    is_seen = np.isfinite(theirs) & np.isfinite(delayed).all(axis=0)
    delayed, theirs = np.where(is_seen, delayed, 0.0), np.where(is_seen, theirs, 0.0)
    gains = np.sum(delayed * theirs, axis=1) / (np.sum(delayed**2, axis=1) + 1e-12)
    misses = np.abs(delayed * gains[:, None] - theirs) @ (1.0, _ARM)  # for each lag and bin
    misses *= 1 + np.abs(_LAGS)[:, None] / 20  # of equals, the shortest
    totals = misses.sum(axis=1)
    if not totals.min() < 0.8 * totals.max():
        return None
    blocks = np.array_split(misses, _BLOCKS, axis=1)
    others = np.array([_LAGS[np.argmin(totals - each.sum(axis=1))] for each in blocks])
    width = _T_95 * float(np.std(others)) * math.sqrt(_BLOCKS - 1) + (_LAGS[1] - _LAGS[0])
    return Estimate(round(float(_LAGS[np.argmin(totals)]), 3), width)


def _rests(speeds: Array) -> Array:
    """The bins of a rest, but for its first. A forward speed that is unknown does not count."""
    rests = ~(np.abs(speeds[:, FORWARD]) > NOISE[FORWARD]) & (np.abs(speeds[:, TURN]) < NOISE[TURN])
    return np.asarray(rests & np.roll(rests, 1))


def _drift(ours: Array, theirs: Array) -> Estimate | None:
    rates = (ours - theirs)[_rests(theirs), TURN]
    rates = rates[np.isfinite(rates)]
    if len(rates) < _MIN_BINS:
        return None
    middle = float(np.median(rates))
    return Estimate(middle, 4 * float(np.median(np.abs(rates - middle))) / math.sqrt(len(rates)))


def _bias(gyros: Array) -> float:
    """A gyro's, by the bins in which it shows next to no turn."""
    rates = gyros[np.abs(gyros[:, TURN]) < 2 * NOISE[TURN], TURN]
    return float(np.median(rates)) if len(rates) else 0.0


def _slips(ours: Array, theirs: Array) -> Array:
    """For longer than any delay explains."""
    moves = np.any((np.abs(ours) > _MOVING) & np.isfinite(theirs), axis=1)
    size, their_size = (np.abs(each) @ (1.0, _ARM) for each in (ours, theirs))
    slips = moves & (their_size < _STANDING * size)
    lasting = np.convolve(slips, [1, 1, 1])[1:-1] == 3
    return np.asarray(np.convolve(lasting, [1, 1, 1])[1:-1] > 0)


def _gain(ours: Array, theirs: Array, column: int) -> Gain | None:
    """From steady motion, so that a ramp does not flatten it, and without stalls."""
    is_seen = np.isfinite(ours) & np.isfinite(theirs)
    ours, theirs = np.where(is_seen, ours, 0.0), np.where(is_seen, theirs, 0.0)
    if if_enough(theirs, column) is None:
        return None
    large = np.abs(theirs) > np.quantile(np.abs(theirs[np.abs(theirs) > NOISE[column]]), 0.95) / 4
    direction = np.sign(theirs) * large
    steady = large & (np.roll(direction, 1) == direction) & (np.roll(direction, -1) == direction)
    is_steady = steady.sum() >= _MIN_BINS
    chosen = steady if is_steady else large
    shares = ours[chosen] / theirs[chosen]
    middle = float(np.median(shares))
    spread = 1.5 * float(np.median(np.abs(shares - middle)))
    usual = np.abs(shares - middle) <= 3 * spread + 0.1 * abs(middle)
    amount = float(np.abs(theirs[chosen][usual]).sum())
    value = float((ours * direction)[chosen][usual].sum()) / amount
    width = 2 * spread / abs(middle or 1e-9) / math.sqrt(usual.sum())
    return Gain(value, width if is_steady else math.inf, agreement(ours, theirs), amount * BIN)
