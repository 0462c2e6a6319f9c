"""The keywords of one Walker shell."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from islgym.scenario.words import KeywordModel


class Shell(KeywordModel):
    """A Walker star or delta. The defaults are the paper's."""

    planes: int = Field(default=7, ge=1, description="Orbital planes, P.")
    sats_per_plane: int = Field(default=20, ge=1, description="Satellites in each plane, S.")
    altitude_km: float = Field(default=600.0, gt=0, le=100_000, description="Altitude of the first plane.")
    separation_km: float = Field(default=4.0, ge=0, le=10_000, description="How much higher each next plane is.")
    inclination_deg: float = Field(default=98.6, ge=0, le=180, description="Inclination of every plane.")
    pattern: Literal["star", "delta"] = Field(
        default="star", description="Nodes spread over 180° (star) or 360° (delta)."
    )
    phasing: int | None = Field(
        default=None, ge=0, description="Walker's F. With None, each episode draws every plane's phase."
    )

    @field_validator("pattern", mode="before")
    @classmethod
    def _pattern_in_any_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value

    @field_validator("phasing", mode="before")
    @classmethod
    def _random_as_a_word(cls, value: object) -> object:
        return None if str(value).strip().lower() == "random" else value

    @model_validator(mode="after")
    def _phasing_within_planes(self) -> Self:
        if self.phasing is not None and self.phasing >= self.planes:
            raise ValueError(f"phasing={self.phasing}: must be None, or from 0 to planes - 1 = {self.planes - 1}")
        return self


WALKER_KEYWORDS = tuple(Shell.model_fields)
