"""The keywords that name an element file and choose satellites from it."""

import re
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal, get_args

from pydantic import Field, ValidationInfo, field_validator

from islgym.scenario.words import KeywordModel

Keepable = Literal["decayed", "stale", "duplicate", "spare"]

_HALF_WIDTH = {"select_inclination_deg": 0.1, "select_altitude_km": 25.0}


class ElementOptions(KeywordModel):
    """Which file to read, and which of its objects become satellites."""

    elements: Path | None = Field(
        default=None,
        description="An element file (TLE, OMM or a table of elements) to fly in place of the Walker shell.",
    )
    start_time: datetime | None = Field(
        default=None,
        description="When the test episodes of an element file start (ISO 8601, UTC unless it has an offset). "
        "None draws seeded times near the file's epoch.",
    )
    keep: tuple[Keepable, ...] = Field(
        default=(),
        description="Kinds of object to keep that are left out by default: decayed, stale, duplicate, spare, or all.",
    )
    select_name: str | None = Field(
        default=None,
        description="Use only objects whose name contains this, in any letter case. "
        "With * or ? it must match the whole name; commas separate alternatives.",
    )
    select_inclination_deg: tuple[float, float] | None = Field(
        default=None, description="Use only objects inclined within low..high; one number means ±0.1°."
    )
    select_altitude_km: tuple[float, float] | None = Field(
        default=None, description="Use only objects whose mean altitude is within low..high; one number means ±25 km."
    )
    planes_from: str | None = Field(
        default=None,
        description="Take each object's plane from this column, or from its name by a pattern such as P{plane}-*. "
        "None finds the planes from the orbits.",
    )
    verify_checksums: bool = Field(default=True, description="Whether a TLE line with a wrong checksum is refused.")

    @field_validator("elements", mode="before")
    @classmethod
    def _name_a_file(cls, value: object) -> object:
        if isinstance(value, str) and not value.strip():
            raise ValueError("the path is empty")
        if isinstance(value, str) and re.match(r"https?://", value):
            raise ValueError("islgym downloads nothing; save the file and give its path")
        if isinstance(value, str) and ("\n" in value or "\0" in value):
            raise ValueError("give the path of a file, not its content")
        return value

    @field_validator("start_time", mode="before")
    @classmethod
    def _read_time(cls, value: object) -> object:
        # pydantic would take a bare number, such as a year or a Julian date, for seconds since 1970.
        if value is None or isinstance(value, date):
            return value
        try:
            return datetime.fromisoformat(str(value).upper().removesuffix("UTC").strip())
        except ValueError:
            raise ValueError("give a time such as 2026-04-27T12:00:00Z") from None

    @field_validator("start_time")
    @classmethod
    def _in_utc(cls, value: datetime | None) -> datetime | None:
        if value is None:
            return None
        if not 1957 <= value.year <= 2200:
            raise ValueError("give a time between the years 1957 and 2200")
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)

    @field_validator("keep", mode="before")
    @classmethod
    def _read_kinds(cls, value: object) -> object:
        if value is None:
            return ()
        words = re.findall(r"\w+", value) if isinstance(value, str) else value
        if not isinstance(words, list | tuple | set | frozenset):
            raise ValueError(f"give all, or any of {', '.join(get_args(Keepable))}")
        kinds = {str(word).strip().lower().removesuffix("s") for word in words} - {"none"}
        if unknown := kinds - {"all", *get_args(Keepable)}:
            raise ValueError(f"cannot keep {min(unknown)!r}; give all, or any of {', '.join(get_args(Keepable))}")
        return tuple(kind for kind in get_args(Keepable) if kinds & {kind, "all"})

    @field_validator("select_name", mode="before")
    @classmethod
    def _read_names(cls, value: object) -> object:
        if isinstance(value, list | tuple):
            return ",".join(map(str, value))
        return str(value) if isinstance(value, int) else value

    @field_validator("planes_from")
    @classmethod
    def _a_column_or_a_pattern(cls, value: str | None) -> str | None:
        if value is None or not value.strip():
            return None
        if value.count("{plane}") > 1 or value.count("*") > 2:
            raise ValueError("a pattern may have one {plane} and at most two *")
        return value.strip()

    @field_validator("select_inclination_deg", "select_altitude_km", mode="before")
    @classmethod
    def _read_range(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            return value
        try:
            ends = [float(end) for end in re.split(r"\.\.|[,:]|(?<=\d)\s*-", str(value).strip("[]() "))]
        except ValueError:
            raise ValueError("give one number, or a range such as 540..560") from None
        half_width = _HALF_WIDTH[str(info.field_name)]
        return (round(ends[0] - half_width, 9), round(ends[0] + half_width, 9)) if len(ends) == 1 else ends

    @field_validator("select_inclination_deg", "select_altitude_km")
    @classmethod
    def _low_end_first(cls, value: tuple[float, float] | None) -> tuple[float, float] | None:
        if value and value[0] > value[1]:
            raise ValueError(f"the range {value[0]:g}..{value[1]:g} must have its low end first")
        return value
