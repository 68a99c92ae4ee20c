"""batch.json: what a batch must know again when it is resumed."""

import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, ValidationError

from bapga.errors import InputError
from bapga.formats.files import read_bytes
from bapga.formats.outputs import write_outputs
from bapga.model.record import Record

MANIFEST_NAME = "batch.json"


class Manifest(Record):
    """The batch's id, and the name of each input's folder below `runs`."""

    format: Literal[1] = 1
    id: Annotated[str, Field(pattern="^[0-9a-f]{32}$")] = Field(default_factory=lambda: uuid.uuid4().hex)
    folders: dict[str, Annotated[str, Field(pattern=r"^[^./\\][^/\\]*$")]] = Field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """Read the folder's manifest, or make a new one if it has none. Raises InputError."""
        try:
            return cls.model_validate_json(read_bytes(path)) if (path := folder / MANIFEST_NAME).exists() else cls()
        except ValidationError:
            raise InputError(f"{path}: is damaged; delete it, and the batch goes on under a new id") from None

    def write(self, folder: Path, warn: Callable[[str], None]) -> None:
        write_outputs(folder, {MANIFEST_NAME: self.model_dump_json(indent=1)}, warn)
