"""The robot's own time, in bins over which all that was recorded is compared."""

import math

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.observation.observation import Observation, Series

BIN = 0.5  # s; so long that ramps and delays matter little
_MAX_BINS = 20_000
_REAL_TIME = 0.03  # by which a clock's pace may differ from the wall's


class Timeline:
    """Messages are placed by their arrival, which all have. A simulator's clock sets the pace."""

    def __init__(self, observation: Observation) -> None:
        wheels = [channel.series for channel in list(observation.channels.values())]
        others = [*observation.odometries.values(), *observation.imus.values()]
        recorded = [series for series in dict.fromkeys([*wheels, *others]) if len(series) > 1]
        ends = [series.columns()[1][[0, -1]] for series in recorded] or [np.zeros(2, np.int64)]
        self._start = int(min(first for first, _ in ends))
        self._wall = self._own = np.array(
            [0.0, (max(last for _, last in ends) - self._start) / 1e9]
        )
        self.is_simulated = observation.simulated
        for series in [observation.clock, *sorted(recorded, key=len, reverse=True)]:
            if len(series) > 1 and self._follow(series):
                break
        self.edges = np.arange(0, min(self._own[-1] + 2 * BIN, BIN * _MAX_BINS), BIN)

    def times(self, arrivals: Array) -> Array:
        """In s."""
        wall = (arrivals - self._start) / 1e9
        beyond = wall - np.clip(wall, self._wall[0], self._wall[-1])
        return np.maximum.accumulate(np.interp(wall, self._wall, self._own) + beyond)

    def rates(self, times: Array, steps: Array) -> Array:
        """In each bin, of what has taken these steps up to these times."""
        return np.asarray(np.diff(np.interp(self.edges, times, np.cumsum(steps))) / BIN)

    def clock(self, series: Series) -> float:
        """The s by which its stamps are ahead of their arrival. With none, its arrival counts."""
        stamps, arrivals, _ = series.columns()
        if not stamps.any():
            return math.nan if self.is_simulated else 0.0
        return float(np.median(((stamps - self._start) / 1e9 - self.times(arrivals))[stamps > 0]))

    def _follow(self, series: Series) -> bool:
        """Take up the pace of these stamps. False if they tell none."""
        stamps, arrivals, _ = series.columns()
        wall = (arrivals - self._start) / 1e9
        _, each_second = np.unique(wall // 1, return_index=True)
        waited = np.diff(wall[each_second])
        passed = np.diff(stamps[each_second]) / 1e9
        pace = float(np.median(passed / waited)) if len(waited) > 2 else 0.0
        if not 0.02 < pace < 50:
            return False
        if abs(pace - 1) > _REAL_TIME:
            was_set = (passed < 0) | (passed > 10 * pace * waited)
            own = np.cumsum([0.0, *np.where(was_set, pace * waited, passed)])
            rest = pace * (self._wall[-1] - wall[each_second[-1]])
            self._wall = np.append(wall[each_second], self._wall[-1] + 1e-6)
            self._own = np.append(own, own[-1] + rest) + pace * self._wall[0]
            self.is_simulated = True
        return True
