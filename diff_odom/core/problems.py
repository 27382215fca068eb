"""What has gone wrong, by kind. A message says what was seen, what it means and what to change."""

from collections import Counter
from collections.abc import Callable


class Problems:
    def __init__(self, listener: Callable[[str, str], None] | None = None) -> None:
        self._listener = listener
        self._first: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self.remedies: dict[str, dict[str, object]] = {}
        self.dropped: Counter[str] = Counter()

    def report(self, kind: str, message: str, **remedy: object) -> None:
        """`remedy` holds the parameters that would end the problem, if that is certain."""
        if remedy:
            self.remedies[kind] = remedy
        self._first.setdefault(kind, message)
        self.counts[kind] += 1
        if self._listener:
            self._listener(kind, message)

    def drop(self, kind: str, message: str) -> None:
        """Report a problem for which a message was left out."""
        self.dropped[kind] += 1
        self.report(kind, message)

    def summary(self) -> list[str]:
        """The first message of each kind, with its count."""
        return [message + self.tally(kind) for kind, message in self._first.items()]

    def tally(self, kind: str) -> str:
        if self.dropped[kind]:
            return f" ({self.dropped[kind]} dropped)"
        return f" ({self.counts[kind]} times)" if self.counts[kind] > 1 else ""
