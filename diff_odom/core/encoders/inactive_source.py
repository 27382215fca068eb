"""A source that is not the active one, and whether it should take over."""

import operator
from enum import Enum, auto

from diff_odom.core.encoders.source import Source
from diff_odom.core.encoders.values import Sample, Step

_TIMEOUT_PERIODS = 2.5  # periods of silence after which the active source counts as gone
_IDLE_TIMEOUT = 1.0  # s without motion after which it gives way to a source that moves
_FORGET_TIMEOUT = 3.0  # s after which a silent source is forgotten


class State(Enum):
    CANDIDATE = auto()  # the active source has been silent since its last sample
    OUTLIER = auto()  # the active source went on, and this one has not been heard again
    CONCURRENT = auto()  # it alternates with the active source: a second publisher
    REPLACED = auto()  # it was active, and has been silent since


class InactiveSource:
    def __init__(self, source: Source, state: State) -> None:
        self.source = source
        self.state = state
        self.pending = [0.0] * len(source.last.values)  # what would count if it took over
        self.same_counters = False  # its totals are those of the active source
        self.unseen = 0.0  # s before its first sample, whose travel nobody knows
        self._heard_alone = 0.0  # s for which it has been heard and the active source has not
        self._silent = 0.0  # s for which the active source has been heard and it has not

    @property
    def is_forgotten(self) -> bool:
        return self._silent >= _FORGET_TIMEOUT

    @property
    def is_stray(self) -> bool:
        """The active source has gone on, and this one has not shown that it counts."""
        if self.state is State.CANDIDATE:
            return False
        return self.state is State.OUTLIER or not self.source.has_moved

    @property
    def is_a_lone_sample(self) -> bool:
        return self.state is State.CANDIDATE and not self.source.period

    def pass_over(self, counted: list[float], seconds: float) -> None:
        """The active source has made this step, so this one must not add it again."""
        if self.same_counters:
            self.pending = list(map(operator.sub, self.pending, counted))
        elif any(counted):
            self.pending = [0.0] * len(counted)
        if self.state is State.CANDIDATE:
            self.state = State.OUTLIER
            self.unseen = 0.0
        self._heard_alone = 0.0
        self._silent += seconds

    def extend(self, sample: Sample, step: Step, active: Source) -> bool:
        """Take in its next sample. True if it should now take over."""
        self.source.extend(sample, step)
        self.pending = list(map(operator.add, self.pending, step.deltas))
        self._heard_alone = 0.0 if self._silent else self._heard_alone + step.seconds
        self._silent = 0.0
        active_is_gone = self._heard_alone > _TIMEOUT_PERIODS * active.period
        if self.state is State.CANDIDATE:
            # A corrupt value may come twice, but it does not count on.
            return active_is_gone or all(step.deltas)
        if not any(step.deltas):
            self._stand(step)
            return False
        self.state = State.CANDIDATE if self.state is State.REPLACED else State.CONCURRENT
        active_stands = not active.has_moved or min(active.ages) > _IDLE_TIMEOUT
        return active_is_gone or active_stands

    def _stand(self, step: Step) -> None:
        """It repeats its counts beside the active source, so they are not the same counters."""
        self.state = State.CONCURRENT
        if self.same_counters:
            self.pending = step.deltas
            self.same_counters = False
