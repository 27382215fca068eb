"""The span at which a counter rolls over, where its type does not tell."""

import numpy as np

from diff_odom.core.model.arrays import Array


def find_span(counts: Array, usual_spans: list[float]) -> float:
    """The simplest one under which each leap continues the steps beside it; or else 0."""
    steps, extent = np.diff(counts), float(np.ptp(counts))
    leaps = np.flatnonzero(np.abs(steps[1:-1]) > extent / 2) + 1
    if not len(leaps) or len(leaps) > len(steps) / 3:
        return 0.0
    before, after = steps[leaps - 1], steps[leaps + 1]
    spans = np.abs(steps[leaps] - (before + after) / 2)
    span = float(np.median(spans))
    tolerance = float(np.median(np.maximum(np.abs(before), np.abs(after))))
    if tolerance > extent / 3 or np.mean(np.abs(spans - span) <= tolerance) < 0.8:
        return 0.0
    # A single leap may be a restart, so it must fit a round number.
    digits = (1, 2) if len(leaps) == 1 else (1, 2, 3, 6)
    is_whole = not (counts % 1).any()
    error = float(np.median(np.abs(before - after))) + tolerance / 10 + float(is_whole)
    for candidate in [*usual_spans, *(float(f"{span:.{each}g}") for each in digits)]:
        if abs(candidate - span) <= error and candidate * 1.000001 > extent:
            return round(candidate) if is_whole else candidate
    return 0.0
