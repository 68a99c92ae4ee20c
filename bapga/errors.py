"""The errors a caller can act on. Their messages are written for the user."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import Self


@dataclass(frozen=True, kw_only=True)
class Fault:
    """One thing that is wrong with the input, and where it is.

    A part of the location that is unknown or does not apply is None. `str(fault)` gives the known parts and then the
    message, as in `calls.json: vessel A, draft: must be a number`.

    Attributes:
        file: The file's path, as it was given.
        sheet: The name of the sheet in a workbook.
        row: The row of a table or the line of a text file, counted from 1.
        column: The column's header. The headers of columns that are read together are joined by "+".
        vessel: The vessel's id. For a cell of a call list that cannot be read, the vessel's name in that row.
        berth: The berth's id.
        field: The key within the vessel, the berth or else the whole file, such as `draft`, `pinned.start` or
            `closed (entry 2)`. For a cell that cannot be read, the field that its column is read as.
        message: What is wrong.
    """

    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    vessel: str | None = None
    berth: str | None = None
    field: str | None = None
    message: str

    def __str__(self) -> str:
        parts = (
            self.sheet and f"sheet {self.sheet!r}",
            self.row and f"row {self.row}",
            self.column and f"column {self.column!r}",
            self.vessel and f"vessel {self.vessel}",
            self.berth and f"berth {self.berth}",
            self.field,
        )
        location = ", ".join(part for part in parts if part)
        return ": ".join(part for part in (self.file, location, self.message) if part)


class BapgaError(Exception):
    """The base of every error that bapga raises on purpose. Errors keep their data when pickled."""

    def in_file(self, path: str | PathLike[str]) -> Self:
        """Return a copy of this error whose message begins with "path: ".

        Args:
            path: The file that the error is about.

        Returns:
            An error of the same type, with the same `faults`, `is_proven` or other data.
        """
        error = copy.copy(self)
        error.args = (f"{path}: {self}",)
        return error


class InputError(BapgaError, ValueError):
    """A file, an option or a folder cannot be used.

    Args:
        message: The text for the user.
        faults: The same faults as data. Empty by default.

    Attributes:
        faults: Every fault whose location is known, in the order of the message. A long message is cut short, but
            this tuple is not.
    """

    def __init__(self, message: str = "", faults: Iterable[Fault] = ()) -> None:
        super().__init__(message)
        self.faults: tuple[Fault, ...] = tuple(faults)

    @classmethod
    def of(cls, *faults: Fault) -> Self:
        """Build an error whose message has one line for each fault.

        Args:
            *faults: What is wrong.

        Returns:
            The error, to be raised.
        """
        return cls("\n".join(map(str, faults)), faults)


class TooLargeError(InputError):
    """An instance exceeds one of the size limits, which docs/input.md lists."""


class NoPlanError(BapgaError):
    """No plan that keeps every rule was found.

    Args:
        message: The text for the user, which says which vessels or limits are the cause.
        is_proven: Whether it is certain that no plan exists. True by default.

    Attributes:
        is_proven: True if no plan exists, and False if the search found none although one may exist.
    """

    def __init__(self, message: str, is_proven: bool = True) -> None:
        super().__init__(message)
        self.is_proven = is_proven


class BackendError(BapgaError):
    """Ray or MLflow failed, or the cluster or tracking store cannot be used."""


def file_error(
    path: str | PathLike[str],
    message: str,
    *,
    sheet: str | None = None,
    row: int | None = None,
    field: str | None = None,
) -> InputError:
    """Build an error that reads "path: message". The keywords go into its fault only, not into its text."""
    return InputError(f"{path}: {message}", [Fault(file=str(path), sheet=sheet, row=row, field=field, message=message)])


def field_error(field: str, message: str, path: str | PathLike[str] | None = None) -> InputError:
    """Build an error that reads "field: message", or "path: field: message"."""
    return InputError.of(Fault(file=None if path is None else str(path), field=field, message=message))
