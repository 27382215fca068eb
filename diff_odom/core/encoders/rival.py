"""A track that is not believed, yet: a restarted board, a corrupt sample or a second publisher."""

from diff_odom.core.encoders.track import Step, Track

_OVERDUE = 2.5  # periods of silence after which the leader counts as gone
_IDLE = 1.0  # s without motion after which the leader gives way to readings that move
_FORGOTTEN = 3.0  # s of the leader's time after which a silent rival is forgotten
_STEADY = 3  # turns taken with the leader that make a rival a publisher of its own


class Rival:
    def __init__(
        self, track: Track, unseen: float = 0.0, deposed: bool = False, bridged: bool = False
    ) -> None:
        self.track = track
        self.ahead = [0.0] * len(track.speeds)  # its travel, less what was counted meanwhile
        self.unseen = unseen  # s before its first sample, whose travel nobody knows
        self.deposed = deposed  # it was the leader, and has been silent since
        self.fresh = not deposed  # it spoke after the leader
        self.bridged = bridged  # it has the leader's counters, on another clock
        self.turns = 0  # how often it spoke again after the leader had spoken
        self._alone = 0.0  # s for which it has spoken and the leader has not
        self._silent = 0.0

    def bridge(self, deltas: list[float]) -> None:
        """Its first sample is this far on from the leader's last."""
        self.ahead, self.unseen = deltas, 0.0
        self.bridged = not self.track.blank  # any two sources may agree on zero

    def may_move(self, leader: Track) -> bool:
        """Whether it may claim, as a step of its own, a sample that also continues the leader."""
        if self.track.blank and (self.turns or leader.flickered):
            return False  # zeros that keep coming back are a publisher with no hardware
        # Given time, anything is within reach of an old stray sample.
        return self.fresh or bool(self.turns) or (self.deposed and leader.blank)

    def overhear(self, deltas: list[float], seconds: float) -> bool:
        """Note the leader's step. False once this rival can be forgotten."""
        self.ahead = [ahead - delta for ahead, delta in zip(self.ahead, deltas)]
        self.fresh, self._alone = False, 0.0
        self._silent += seconds
        return self._silent < _FORGOTTEN

    def challenge(self, step: Step, leader: Track) -> bool:
        """Note a step that this rival's track has taken. True if it should lead from now on."""
        self.ahead = [ahead + delta for ahead, delta in zip(self.ahead, step.deltas)]
        confirmed, self.fresh, self._silent = self.fresh, True, 0.0
        if confirmed:
            self._alone += step.seconds
        else:
            self._rejoin(leader)

        if self._alone > _OVERDUE * leader.period:
            return bool(self.track.moves) or self.turns < _STEADY
        if leader.still >= _IDLE and self.track.moves >= 2 and any(step.deltas):
            return True
        return confirmed and (self.bridged or (not self.turns and all(step.deltas)))

    def _rejoin(self, leader: Track) -> None:
        """The leader has covered the time since this track last spoke: whose travel stands?"""
        if self.deposed:
            # The leader was a passing fault if it never moved, or if one wheel read true in it.
            step = max(map(abs, leader.speeds)) * leader.period
            ours = not leader.moves or min(map(abs, self.ahead)) <= 2 * step
        else:
            self.turns += 1
            ours = leader.still >= _IDLE and (leader.blank or self.turns > 1)
        if not (ours or self.bridged):
            self.ahead = [0.0] * len(self.ahead)
        self.deposed, self.unseen = False, 0.0
