"""What the subcommands share in talking to a person."""

import argparse
import importlib.util
import json
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from diff_odom.core.progress import Progress

_PROGRESS_DELAY = 1.0  # s before a progress bar appears


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False), flush=True)


def numbers(text: str) -> list[float]:
    """An argument like `0.2,-0.1`."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not numbers separated by commas") from None


def length(metres: float) -> str:
    if metres < 5e-5:
        return f"{metres:.1e} m" if metres else "0 mm"
    return f"{metres * 1000:.1f} mm" if metres < 1 else f"{metres:.3f} m"


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """On standard error, if that is a terminal and tqdm is installed."""
    if not (sys.stderr.isatty() and importlib.util.find_spec("tqdm")):
        yield lambda share: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
    due = time.monotonic() + _PROGRESS_DELAY  # the tqdm of Ubuntu 22.04 has no `delay`
    bar = None

    def show(share: float) -> None:
        nonlocal bar
        share = min(max(share, 0.0), 1.0)
        if bar is not None:
            bar.update(share - bar.n)
        elif time.monotonic() > due:
            bar = tqdm(desc=label[-40:], total=1.0, initial=share, leave=False, bar_format=layout)
            stack.enter_context(bar)

    with ExitStack() as stack:
        yield show


def clear_line() -> None:
    """Of a terminal, on which progress was shown."""
    if sys.stderr.isatty():
        print("\r\033[K", end="", file=sys.stderr, flush=True)
