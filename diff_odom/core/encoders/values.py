"""What the stages hand on: a sample, the step that it makes, and the travel that follows."""

from typing import NamedTuple

GAP = 0.5  # s; no shorter pause is a gap
JITTER = 0.05  # s by which a stamp may be off
STUCK = 0.25e9  # ns of one stamp, after which the arrivals tell the time


def longest_pause(period: float) -> float:
    """In s, between samples of this period. A longer one is a gap."""
    return max(GAP, 5 * period)


class Sample(NamedTuple):
    """A value for every wheel joint at one time: the left joints, then the right."""

    stamp: int
    arrival: int
    values: list[float]


class Step(NamedTuple):
    """How a sample continues a source."""

    time: int  # ns; the sample's stamp, unless the clock is stuck
    seconds: float
    deltas: list[float]  # of each joint, in the encoders' unit
    longest: float  # of them, in size
    rollover: float = 0.0  # the span, if a counter rolled over without encoder_wrap saying so


class Travel(NamedTuple):
    time: int  # ns, by the encoders' clock
    left: float  # m
    right: float  # m
    seconds: float | None  # None if the stamps do not tell how long it took
    unseen: float = 0.0  # s whose travel is not known
    gap: bool = False  # the travel is known, but not the path
