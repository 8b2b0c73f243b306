"""The errors that users are meant to see, and the exit statuses of the command line."""

from enum import IntEnum


class ExitStatus(IntEnum):
    DONE = 0
    GATE_FAILED = 1
    BAD_INPUT = 2
    SUBJECT_FAILED = 3
    UNDECIDED = 4
    INTERRUPTED = 130


class CbreError(Exception):
    """An expected error. The command line prints its message, without a traceback."""

    exit_status = ExitStatus.BAD_INPUT


class InputError(CbreError, ValueError):
    """An argument, a setting or a file is wrong. The message names the place and the cause."""


class SubjectError(CbreError):
    """The program under study could not be run."""

    exit_status = ExitStatus.SUBJECT_FAILED
