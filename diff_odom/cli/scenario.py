"""What `predict` was asked, with its answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from diff_odom.core.model.prediction import Path, predict


@dataclass(frozen=True)
class Scenario:
    left: Sequence[float]
    right: Sequence[float]
    duration: float
    separation: float
    methods: Sequence[str]
    step: float
    spin_multiplier: float = 1.0

    @cached_property
    def truth(self) -> Path:
        return self._predict("simpson", None)

    @cached_property
    def approximations(self) -> dict[str, Path]:
        return {method: self._predict(method, self.step) for method in self.methods}

    def _predict(self, method: str, step: float | None) -> Path:
        return predict(
            self.left,
            self.right,
            duration=self.duration,
            separation=self.separation,
            method=method,
            step=step,
            spin_separation_multiplier=self.spin_multiplier,
        )
