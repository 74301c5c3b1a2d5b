"""Every exception that symq raises on purpose."""

from __future__ import annotations


class SymqError(Exception):
    """The root of symq's exceptions. Its text is written for the user."""


class InputError(SymqError):
    """A file or an argument is wrong. `place` says where; the message ends with the remedy."""

    def __init__(self, message: str, place: str = "") -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class NoSteadyStateError(InputError):
    """A steady-state query was asked of a chain that is known to have no steady state."""


class UnreadableError(SymqError):
    """A formula has no reading, or more than one. `start` and `end` are offsets into its text."""

    def __init__(self, message: str, start: int, end: int) -> None:
        super().__init__(message, start, end)
        self.message = message
        self.start = start
        self.end = end

    def __str__(self) -> str:
        return f"at character {self.start + 1}: {self.message}"


class OversizeError(UnreadableError):
    """A formula is past one of the stated limits. Like any such input, it stops the command."""


class OutOfMethodError(SymqError):
    """The question is a fair one, but this method cannot answer it. Never evidence either way."""


class TooLargeError(OutOfMethodError):
    """A number, a sum or a chain is past one of the stated limits."""


class UndefinedError(SymqError):
    """A formula has no value here: a division by zero, a divergent series, a negative radicand."""
