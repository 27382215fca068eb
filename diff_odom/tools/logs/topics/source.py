"""What a bag and a live recording have in common, and how a topic is found in either."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, Protocol

from diff_odom.core.encoders.fields import Describe
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.progress import Progress
from diff_odom.messages.readings import standard_name


class Topics(Protocol):
    types: dict[str, str]  # of the messages, by the topic's full name

    @property
    def describe(self) -> Describe: ...

    def messages(
        self,
        topics: Collection[str],
        progress: Progress = ...,
        keep: Callable[[str, int], bool] | None = None,
    ) -> Iterator[tuple[str, int, Any]]:
        """The topic, the time of arrival (ns) and the message. `keep` gets the first two."""


def of_kinds(source: Topics, kinds: Sequence[str]) -> list[str]:
    return sorted(topic for topic, kind in source.types.items() if standard_name(kind) in kinds)


def called(topics: Collection[str], name: str, namespace: str) -> list[str]:
    """The topic of this name in the namespace; or else those of this name in any."""
    for full_name in (f"{namespace}/{name}", f"/{name.lstrip('/')}"):
        if full_name in topics:
            return [full_name]
    return [topic for topic in topics if topic.endswith(f"/{name.lstrip('/')}")]


def listed(source: Topics) -> str:
    return ", ".join(list(source.types)[:40])


def choose(
    source: Topics, kinds: Sequence[str], asked: str | None, namespace: str, flag: str
) -> str:
    """The topic that was asked for, or the only one of these kinds."""
    matches = candidates = of_kinds(source, kinds)
    if asked is not None:
        matches = called(candidates, asked, namespace)
    if len(matches) == 1:
        return matches[0]
    wanted = " or ".join(kinds)
    if not candidates:
        raise DiffOdomError(f"the bag has no {wanted} topic, only: {listed(source)}")
    problem = f"the bag has no {wanted} topic '{asked}'; " if asked else ""
    raise DiffOdomError(f"{problem}choose with {flag} among {', '.join(candidates)}")
