"""The errors and warnings that beambook raises."""


class InputError(ValueError):
    """An argument, file or setting cannot be used; the message names the cause."""


class BeambookWarning(UserWarning):
    """The result stands, but something about it deserves a look."""
