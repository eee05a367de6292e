"""The two kinds of failure that a command reports without a traceback."""


class InputError(ValueError):
    """Input that capwatch refuses. The message names the cause, the place and the fix. Exit status 2."""


class OperationError(RuntimeError):
    """Work that could not be done, such as a server that does not answer. Exit status 1."""
