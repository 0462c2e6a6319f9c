"""Keywords as files and command lines give them, where every value may be a word."""

from types import NoneType
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, model_validator


def is_set(value: object) -> bool:
    return value is not None and str(value).strip().lower() != "none"


class KeywordModel(BaseModel):
    """TOML has no None, so "none" stands for it wherever it is allowed."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _none_as_a_word(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        unset = (key for key, value in given.items() if key in cls.model_fields and not is_set(value))
        return given | {key: None for key in unset if NoneType in get_args(cls.model_fields[key].annotation)}
