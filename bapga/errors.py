"""The errors a caller can act on. Their messages are written for the user."""


class BapgaError(Exception):
    """Base of every error bapga raises on purpose."""


class InputError(BapgaError, ValueError):
    """A file, an option or a folder cannot be used."""


class TooLargeError(InputError):
    """An instance is past one of the size limits."""


class NoPlanError(BapgaError):
    """No plan that keeps every rule was found. If `is_proven`, none exists."""

    def __init__(self, message: str, is_proven: bool = True) -> None:
        super().__init__(message)
        self.is_proven = is_proven


class BackendError(BapgaError):
    """Ray or MLflow failed."""
