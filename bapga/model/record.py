"""The base class and field types of every record that users write: strict keys, finite numbers, text names."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, model_validator

from bapga.errors import Fault, InputError

# Far above any real figure, and low enough that sums of products stay exact enough in floating point.
LARGEST_NUMBER = 1e12


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _trimmed_text(value: Any) -> Any:
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    return value.strip() if isinstance(value, str) else value


def without_point(value: float) -> int | float:
    """Return 3.0 as 3, so that files show whole numbers as people write them."""
    return int(value) if float(value).is_integer() else value


Amount = Annotated[float, BeforeValidator(_refuse_boolean), PlainSerializer(without_point)]
Number = Annotated[Amount, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
Positive = Annotated[Amount, Field(gt=0, le=LARGEST_NUMBER)]
NonNegative = Annotated[Amount, Field(ge=0, le=LARGEST_NUMBER)]
Whole = Annotated[int, BeforeValidator(_refuse_boolean)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_trimmed_text)]


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean ...?" with the nearest known word, or "" when none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


class Record(BaseModel):
    """An immutable record that refuses unknown keys and suggests the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and not data.keys() <= cls.model_fields.keys():
            unknown = (str(key) for key in data if key not in (*cls.model_fields, *cls.known_keys()))
            if faults := [Fault(message=cls.explain_unknown_key(key)) for key in unknown]:
                raise InputError.of(*faults)
        return data

    @classmethod
    def known_keys(cls) -> list[str]:
        """Return the keys as files spell them."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def explain_unknown_key(cls, key: str) -> str:
        """Return the message for an unknown key, with the nearest known key or else all of them."""
        hint = suggestion(key, cls.known_keys()) or f"; the keys are {', '.join(cls.known_keys())}"
        return f"unknown key {key!r}{hint}"
