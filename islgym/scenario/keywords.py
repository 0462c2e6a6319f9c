"""A scenario: every keyword that an environment takes, with its default and its limits."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from islgym.scenario.element_options import ElementOptions
from islgym.scenario.inheritance import changed, fitted, whole_shells
from islgym.scenario.own_function import BuiltIn, OwnFunction, read_features, read_objective
from islgym.scenario.shells import Shell
from islgym.scenario.words import is_set
from islgym.support import plain_complaints

MAX_SATELLITES = 50_000  # pairs of satellites are stored in 16 bits each

Split = Literal["train", "validation", "test"]
SPLITS: tuple[Split, ...] = get_args(Split)

AntennaName = Literal["isotropic", "dipole", "butler", "steering", "dish", "laser"]  # each a file in physics/antennas
ANTENNA_NAMES: tuple[AntennaName, ...] = get_args(AntennaName)

ObjectiveKeyword = Annotated[
    BuiltIn | OwnFunction, PlainValidator(read_objective), PlainSerializer(str, when_used="json")
]
FeaturesKeyword = Annotated[
    tuple[OwnFunction, ...],
    PlainValidator(read_features),
    PlainSerializer(lambda features: [*map(str, features)], when_used="json"),
]

FILE_KEYWORDS = ("elements", "sites", "demand", "gateways")
# The first keyword of each pair means nothing without the second.
_NEEDS = (("failed_terminals", "terminals"), ("gateways", "internet_share"))
_CLASHES = (
    ("shells", "elements", "the file replaces the Walker shells"),
    ("ring_mbps", "terminals", "there is no ring, and every link is a laser's"),
    ("interference_features", "terminals", "all links are lasers, which disturb nobody"),
    ("demand_memory_s", "demand", "the file's amounts are fixed, and do not drift"),
    ("daily_swing", "demand", "the file's amounts are fixed, and do not swing"),
    ("internet_share", "demand", "the file gives all the traffic"),
)


class Scenario(Shell, ElementOptions):
    """The defaults are `islgym/Paper-v0`: the paper's Table I, with an 8 × 8 Butler array and a period of 30 s.

    Its arguments and attributes are those of the manual's table of keywords. It cannot be changed in place.
    """

    shells: tuple[Shell, ...] | None = Field(
        default=None, description="Several Walker shells: a list of tables of the keywords from planes to phasing."
    )
    cross_seam: bool = Field(default=False, description="Whether the first and last plane of a star may link.")

    antenna: AntennaName = Field(default="butler", description=f"One of {', '.join(ANTENNA_NAMES)}.")
    array_size: int = Field(default=8, ge=1, le=256, description="K of a K × K array; a power of two for butler.")
    polar_angle_deg: float | None = Field(
        default=100.0,
        ge=0,
        le=180,
        description="θ, from the zenith, of Butler beams and a dipole's peak. None finds the best.",
    )
    element_spacing: float = Field(default=0.5, gt=0, le=100, description="Between array elements, in wavelengths.")
    power_w: float = Field(default=10.0, ge=1e-9, le=1e9, description="Transmit power of each antenna.")
    bandwidth_mhz: float = Field(default=200.0, ge=1e-6, le=1e9, description="Bandwidth, B.")
    frequency_ghz: float = Field(default=20.0, ge=1e-3, le=1e6, description="Carrier frequency.")
    noise_temperature_k: float = Field(default=324.81, ge=1e-3, le=1e9, description="Receiver noise temperature.")
    interference: bool = Field(default=True, description="Whether links disturb each other.")
    sinr_margin_db: float = Field(default=0.0, ge=0, le=100, description="Rates are set for this much less SINR.")
    dish_diameter_m: float = Field(default=0.26, ge=1e-3, le=1000, description="Diameter of a dish.")
    laser_mbps: float = Field(default=10_000.0, ge=1e-6, le=1e12, description="A laser link's rate in each direction.")
    terminals: int | None = Field(
        default=None, ge=1, le=8, description="Free lasers on each satellite. None is one on each side, and a ring."
    )

    failed_terminals: float = Field(
        default=0.0, ge=0, le=1, description="The chance that a free terminal is dead for a whole episode."
    )
    full_rate_km: float | None = Field(
        default=None, ge=1, description="Beyond this range a laser's rate falls with the square of the distance."
    )
    max_range_km: float | None = Field(default=None, gt=0, description="No link is longer.")
    clearance_km: float = Field(default=0.0, ge=0, le=100_000, description="No link passes lower above the ground.")
    min_rate_mbps: float = Field(default=0.0, ge=0, description="No candidate's rate in one direction is lower.")
    max_doppler_khz: float | None = Field(default=None, gt=0, description="No candidate's Doppler shift is larger.")

    objective: ObjectiveKeyword = Field(
        default="sum-rate", description="The reward: sum-rate, throughput, latency, or a function of your own."
    )
    sites: Path | None = Field(default=None, description="A CSV file of sites on the ground. None is 100 regions.")
    demand: Path | None = Field(default=None, description="A CSV file of the demand between sites, in Mbit/s.")
    heaviest_sites: int | None = Field(default=None, ge=1, description="Keep only so many sites, by weight.")
    load_mbps: float | None = Field(
        default=None,
        ge=1e-9,
        le=1e15,
        description="All the demand together. None is a demand file's own, or else a load that suits the links.",
    )
    internet_share: float = Field(
        default=0.0, ge=0, le=1, description="The share of the load that runs between the sites and the Internet."
    )
    gateways: Path | None = Field(
        default=None, description="A file of the sites at which the Internet is reached. None is twelve hubs."
    )
    daily_swing: float = Field(
        default=0.0, ge=0, le=1, description="A site's weight is this share higher at 21:00, and lower at 9:00."
    )
    demand_spread: float = Field(default=0.5, ge=0, le=10, description="How much an episode varies the sites' weights.")
    demand_memory_s: float | None = Field(
        default=None, gt=0, description="The time constant with which those weights drift. None keeps them fixed."
    )
    min_elevation_deg: float = Field(default=10.0, ge=0, le=90, description="A site uses satellites this high or more.")
    ground_mbps: float | None = Field(
        default=None, ge=1e-9, le=1e15, description="The most that a satellite takes from the ground, and sends to it."
    )
    paths: int = Field(default=1, ge=1, le=64, description="Each pair's demand is routed in this many equal parts.")
    ring_mbps: float | None = Field(
        default=None, ge=1e-9, le=1e15, description="Rate of a link within a plane. None is that of two aimed antennas."
    )
    packet_bytes: int = Field(default=1500, ge=0, le=10**9, description="Sending one packet adds to a link's latency.")

    period_s: float = Field(default=30.0, gt=0, le=86_400, description="Length of an epoch, Δt.")
    setup_s: float = Field(default=0.0, ge=0, le=1e9, description="Acquisition time, in which a new link is idle.")
    warm_start: bool = Field(default=False, description="Whether the links of the first epoch need no set-up.")
    epochs: int = Field(default=100, ge=1, le=10**9, description="Epochs in an episode.")
    split: Split = Field(default="train", description="train, validation or test: disjoint sets of episodes.")
    outage_probability: float = Field(
        default=0.0, ge=0, le=1, description="The share of the time that each satellite is out of order."
    )
    outage_epochs: int = Field(default=10, ge=1, le=10**9, description="Length of an outage, in epochs.")

    max_candidates: int | Literal["all"] | None = Field(
        default=None, description="Slots for links, or all. None is five a satellite, and more with terminals."
    )
    pruning: Literal["weight", "long"] | None = Field(
        default=None, description="Which candidates get the slots: weight or long. None is long for traffic."
    )
    lookahead_epochs: int = Field(default=0, ge=0, le=64, description="Coming epochs whose weights links show.")
    interference_features: bool = Field(default=False, description="Whether links show who would disturb them.")
    traffic_features: bool = Field(default=False, description="Whether demand, load and links' lifetimes are shown.")
    link_values: bool = Field(default=False, description="Whether info says what each link has added to the reward.")
    features: FeaturesKeyword = Field(default=(), description="Functions of your own, each of which adds a column.")

    def __init__(self, /, **keywords: Any) -> None:
        keywords = fitted({}, keywords)  # the defaults give way as an id's keywords do
        if is_set(keywords.get("shells")):
            keywords["shells"] = whole_shells(keywords)
        with plain_complaints(type(self), keywords):
            super().__init__(**keywords)

    def replace(self, **keywords: Any) -> "Scenario":
        """Change some keywords, as `load_scenario` does.

        Returns:
            A new scenario.
        """
        return Scenario(**changed(self.model_dump(), keywords))

    @field_validator("antenna", "split", "pruning", mode="before")
    @classmethod
    def _any_letter_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value

    @field_validator("max_candidates", mode="before")
    @classmethod
    def _a_count_or_all(cls, value: object) -> object:
        word = str(value).strip().lower()
        if value is None or word == "all":
            return value and word
        if not word.removesuffix(".0").isdecimal() or float(word) < 1:
            raise ValueError("give a positive whole number, or 'all'")
        return int(word.removesuffix(".0"))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.antenna == "butler" and self.array_size & (self.array_size - 1):
            raise ValueError(f"array_size={self.array_size}: a Butler matrix needs a power of two (1, 2, 4, 8, ...)")
        for name in ("terminals", "full_rate_km"):
            if getattr(self, name) and self.antenna != "laser":
                raise ValueError(f"{name}={getattr(self, name):g}: needs antenna='laser', not {self.antenna!r}")
        for name, needed in _NEEDS:
            if getattr(self, name) and not getattr(self, needed):
                raise ValueError(f"{name}: means nothing without {needed}")
        for name, other, reason in _CLASHES:
            if getattr(self, name) and getattr(self, other):
                raise ValueError(f"{name}: with {other}, {reason}. Leave out one of the two")
        satellites = sum(shell.planes * shell.sats_per_plane for shell in self.shells or (self,))
        if satellites > MAX_SATELLITES:
            raise ValueError(f"planes × sats_per_plane = {satellites:,}: at most {MAX_SATELLITES:,} are allowed")
        if self.elements is None:
            for name, field in ElementOptions.model_fields.items():
                if getattr(self, name) != field.default:
                    raise ValueError(f"{name}: applies to an element file, so give elements too")
        return self


def files_of(scenario: Scenario) -> dict[str, Path]:
    """The files that a scenario reads, by their keywords."""
    return {key: path for key in FILE_KEYWORDS if (path := getattr(scenario, key))}
