"""What can go wrong, each with the exit code that the command line gives it."""

import warnings

__all__ = ["FastursenumError", "InputError", "NoDesignError", "SelfCheckError", "UndecidedError"]


class FastursenumError(Exception):
    """The base of the package's errors. The message names the cause and the way out."""

    exit_code = 4


class NoDesignError(FastursenumError):
    """A theorem or a finished search proves that the design asked for does not exist."""

    exit_code = 1


class InputError(FastursenumError, ValueError):
    """Bad input, input past a stated limit, or a file that cannot be read or written."""

    exit_code = 2


class UndecidedError(FastursenumError):
    """There is no answer, and no proof that there can be none."""

    exit_code = 3


class SelfCheckError(FastursenumError):
    """Two computations that must agree did not, so there is no result."""

    exit_code = 4


class Note(UserWarning):
    """Something that the user should know beside the result, such as a line that was skipped."""


def warn(message: str) -> None:
    warnings.warn(message, Note, stacklevel=2)
