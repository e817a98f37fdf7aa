"""The errors and warnings that users see. Each message names the cause and the mend."""

import warnings


class CobafxError(Exception):
    """Work could not be done; the command line prints the message and exits with 2."""


class InputError(CobafxError, ValueError):
    """A file, an array or an argument is wrong."""


class ToolError(CobafxError, RuntimeError):
    """An outside tool is missing, or could not build what it was given."""


class CobafxWarning(UserWarning):
    """The work goes on, but the result may not be what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, CobafxWarning, stacklevel=3)
