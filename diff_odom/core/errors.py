"""The errors that stand for a user's mistake."""


class DiffOdomError(ValueError):
    """Bad input. The message is one line that names the cause."""


class MissingParameter(DiffOdomError):
    """The caller knows where the value should have come from, and adds that."""
