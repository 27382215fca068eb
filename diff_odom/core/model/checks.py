"""Checks on the numbers that a caller passes in."""

from diff_odom.core.errors import DiffOdomError

LARGEST = 1e9  # far beyond any robot, and far short of overflowing


def require_finite(**values: float) -> None:
    for name, value in values.items():
        if not abs(value) <= LARGEST:
            raise DiffOdomError(
                f"{name} must be finite and at most {LARGEST:g} in size, not {value}"
            )


def require_positive(**values: float) -> None:
    require_finite(**values)
    for name, value in values.items():
        if value < 1 / LARGEST:
            raise DiffOdomError(f"{name} must be above 0 (at least {1 / LARGEST:g}), not {value}")
