"""What pyepi raises and warns of. No message holds a person's id or dates."""


class PyepiError(Exception):
    """A fault that the user can mend. It is shown as its message, without a traceback."""

    exit_status = 1


class DataError(PyepiError):
    """The data, a model or a check failed."""


class StudyError(PyepiError):
    """The study file or the call is wrong."""

    exit_status = 2


class PyepiWarning(UserWarning):
    """Something that a reader of the results should know."""
