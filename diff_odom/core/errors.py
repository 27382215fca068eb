"""The one kind of error that stands for a user's mistake."""


class DiffOdomError(ValueError):
    """Bad input. The message is one line that names the cause."""
