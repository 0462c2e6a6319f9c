"""A scenario: every keyword that an environment takes, with its default and its limits."""

from typing import Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from islgym.scenario.element_options import ElementOptions
from islgym.scenario.presets import PRESETS
from islgym.support import plain_complaints

MAX_SATELLITES = 50_000  # pairs of satellites are stored in 16 bits each

Split = Literal["train", "validation", "test"]
SPLITS: tuple[Split, ...] = get_args(Split)

WALKER_KEYWORDS = ("planes", "sats_per_plane", "altitude_km", "separation_km", "inclination_deg", "pattern", "phasing")


class Scenario(ElementOptions):
    """The defaults are `islgym/Paper-v0`: the paper's Table I, with an 8 × 8 Butler array and a period of 30 s."""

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
    cross_seam: bool = Field(default=False, description="Whether the first and last plane of a star may link.")

    antenna: Literal["isotropic", "dipole", "butler", "steering"] = Field(
        default="butler", description="isotropic, dipole, butler or steering."
    )
    array_size: int = Field(default=8, ge=1, le=256, description="K of a K × K array; a power of two for butler.")
    polar_angle_deg: float = Field(
        default=100.0, ge=0, le=180, description="θ, from the zenith, of Butler beams and of a dipole's peak."
    )
    element_spacing: float = Field(default=0.5, gt=0, le=100, description="Between array elements, in wavelengths.")
    power_w: float = Field(default=10.0, ge=1e-9, le=1e9, description="Transmit power of each antenna.")
    bandwidth_mhz: float = Field(default=200.0, ge=1e-6, le=1e9, description="Bandwidth, B.")
    frequency_ghz: float = Field(default=20.0, ge=1e-3, le=1e6, description="Carrier frequency.")
    noise_temperature_k: float = Field(default=324.81, ge=1e-3, le=1e9, description="Receiver noise temperature.")
    interference: bool = Field(default=True, description="Whether links disturb each other.")
    sinr_margin_db: float = Field(default=0.0, ge=0, le=100, description="Rates are set for this much less SINR.")

    period_s: float = Field(default=30.0, gt=0, le=86_400, description="Length of an epoch, Δt.")
    setup_s: float = Field(default=0.0, ge=0, description="Time that a new link delivers nothing; at most period_s.")
    epochs: int = Field(default=100, ge=1, le=10**9, description="Epochs in an episode.")
    split: Split = Field(default="train", description="train, validation or test: disjoint sets of episodes.")
    outage_probability: float = Field(
        default=0.0, ge=0, le=1, description="The share of the time that each satellite is out of order."
    )
    outage_epochs: int = Field(default=10, ge=1, le=10**9, description="Length of an outage, in epochs.")

    max_candidates: int | Literal["all"] | None = Field(
        default=None, description="Slots for links: at least two a satellite, or all. None is five a satellite."
    )
    lookahead_epochs: int = Field(default=0, ge=0, le=64, description="Coming epochs whose weights links show.")
    interference_features: bool = Field(default=False, description="Whether links show who would disturb them.")

    def __init__(self, /, **keywords: Any) -> None:
        with plain_complaints(type(self), keywords):
            super().__init__(**keywords)

    def replace(self, **keywords: Any) -> "Scenario":
        """This scenario with some keywords changed."""
        return Scenario(**self.model_dump() | keywords)

    @field_validator("pattern", "antenna", "split", mode="before")
    @classmethod
    def _any_letter_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value

    @field_validator("phasing", mode="before")
    @classmethod
    def _none_as_a_word(cls, value: object) -> object:
        return None if str(value).strip().lower() in ("none", "random") else value  # TOML has no None

    @field_validator("max_candidates", mode="before")
    @classmethod
    def _a_count_or_all(cls, value: object) -> object:
        word = str(value).strip().lower()
        if word in ("none", "all"):
            return None if word == "none" else word
        if not word.removesuffix(".0").isdecimal() or float(word) < 1:
            raise ValueError("give a positive whole number, or 'all'")
        return int(word.removesuffix(".0"))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.antenna == "butler" and self.array_size & (self.array_size - 1):
            raise ValueError(f"array_size={self.array_size}: a Butler matrix needs a power of two (1, 2, 4, 8, ...)")
        if self.setup_s > self.period_s:
            raise ValueError(f"setup_s={self.setup_s:g}: must be between 0 and period_s, which is {self.period_s:g}")
        if self.phasing is not None and self.phasing >= self.planes:
            raise ValueError(f"phasing={self.phasing}: must be None, or from 0 to planes - 1 = {self.planes - 1}")
        if (satellites := self.planes * self.sats_per_plane) > MAX_SATELLITES:
            raise ValueError(f"planes × sats_per_plane = {satellites:,}: at most {MAX_SATELLITES:,} are allowed")
        if self.elements is None:
            for name, field in ElementOptions.model_fields.items():
                if getattr(self, name) != field.default:
                    raise ValueError(f"{name}: applies to an element file, so give elements too")
        return self


def own_walker_keywords(scenario: Scenario) -> list[str]:
    """The keywords of the Walker shell that differ from the nearest preset's.

    Gymnasium merges an id's keywords with the caller's, so this is the only way to tell which the caller gave.
    """
    shells = (Scenario(**keywords) for keywords in PRESETS.values())
    changes = ([key for key in WALKER_KEYWORDS if getattr(scenario, key) != getattr(shell, key)] for shell in shells)
    return min(changes, key=len)
