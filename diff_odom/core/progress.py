"""How long work tells its caller how far it is."""

from collections.abc import Callable

Progress = Callable[[float], object]  # takes the share that is done
