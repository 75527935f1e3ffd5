"""The failures that a node reports in one line."""


class SetupError(ValueError):
    """Bad parameters or a bad installation: exit status 2."""


class RunError(RuntimeError):
    """The run cannot go on: exit status 1."""
