"""Every column of a comparison: its key in JSON and CSV, its heading in tables, and its meaning.

Tables, the HTML report and the manual all take them from the fields of `Summary`. A new field needs a default.
"""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, Field, SkipValidation

from islgym_experiments.results.intervals import Estimate

OF_PATHS = ("latency_ms", "p50_latency_ms", "p95_latency_ms", "stretch", "hops")  # 0 stands for no path at all


def _column(heading: str, meaning: str) -> Any:
    return Field(title=heading, description=meaning)


def _optional(heading: str, meaning: str) -> Any:
    return Field(None, title=heading, description=meaning)


class Measures(BaseModel, frozen=True):
    """What is measured in each episode beside the reward. Most are means over its epochs."""

    decision_ms: float = _column("Decision (ms)", "The time that the policy takes to choose an epoch's links.")
    step_ms: float | None = _optional("Step (ms)", "The time of the environment's step, with the next observation.")
    links_made: float = _column("Links made", "The links that the policy holds in an epoch.")
    links_changed: float = _column("Link changes", "The new links of an epoch. Those of a warm start are not new.")
    links_dropped: float | None = _optional("Links dropped", "The links that end in an epoch after the first.")
    acquisitions_per_day: float | None = _optional(
        "Acquisitions (/day)", "How often a day a working terminal gets a new partner, after the first epoch."
    )
    interference_loss: float = _column("Interference loss", "The share of the sum of rates that interference takes.")
    p5_link_mbps: float = _column(
        "5th pct. link (Mbit/s)", "One link in twenty is slower, net of set-up time. Each direction counts as a link."
    )
    connected: float = _column("Connected", "The share of epochs in which links and rings join all working satellites.")

    # Only where traffic is routed.
    throughput_mbps: float | None = _optional("Throughput (Mbit/s)", "The demand that is delivered.")
    delivered_share: float | None = _optional("Delivered", "The share of the demand that is delivered.")
    lost_at_ground_share: float | None = _optional(
        "Lost at ground", "The share of the demand that is stopped by a satellite's full uplinks or downlinks."
    )
    lost_in_links_share: float | None = _optional(
        "Lost in links", "The share of the demand that is stopped by a full laser or other link in space."
    )
    no_path_share: float | None = _optional("No path", "The share of the demand that has no path.")
    local_share: float | None = _optional(
        "Local traffic", "The share of the delivered traffic that crosses no link in space."
    )
    starved_share: float | None = _optional(
        "Starved pairs", "The share of the pairs of sites with demand that get under a tenth of it."
    )
    latency_ms: float | None = _optional("Latency (ms)", "The mean one-way delay of the demand that has a path.")
    p50_latency_ms: float | None = _optional(
        "Median latency (ms)", "Half of the demand that has a path is between sites with a lower latency."
    )
    p95_latency_ms: float | None = _optional("95th pct. latency (ms)", "The latency that 95 % of it stays under.")
    stretch: float | None = _optional("Stretch", "The latency over the time that light takes along the ground.")
    hops: float | None = _optional("Hops", "The links in space on a path.")
    link_km: float | None = _optional("Length (km)", "The mean length of the policy's links.")
    p95_link_km: float | None = _optional("95th pct. length (km)", "One link in twenty is longer.")

    # Only over the epochs that are sampled for ideal routing.
    single_path_mbps: float | None = _optional(
        "As routed (Mbit/s)", "The throughput in the epochs that are sampled for ideal routing."
    )
    ideal_mbps: float | None = _optional(
        "Ideal routing (Mbit/s)", "The most that the same links could deliver in those epochs, over any paths."
    )


class Summary(Measures, frozen=True):
    """A policy over all its runs and episodes. Each `Estimate` has a 95 % interval."""

    runs: int = _column("Runs", "How many training seeds stand behind the policy.")
    reads_simulator: bool = _column("†", "Whether the policy reads more than the observation.")
    reward: Estimate = _column("Reward", "The objective's value. That of latency is the inverse of the stretch.")
    sum_mbps: Estimate = _column("Rate (Mbit/s)", "The sum of the rates of all links, in both directions.")
    link_lifetime_s: float | None = _optional(
        "Lifetime (s)", "The time for which links are held, over the number that end. It is empty if none ends."
    )

    ratio_to_reference: Estimate | None = _optional(
        "Gain over the reference", "The reward over that of the reference, on the same episodes."
    )
    difference_to_reference: Estimate = _column(
        "Difference to the reference", "The reward less that of the reference, on the same episodes."
    )
    throughput_to_reference: Estimate | None = _optional(
        "Throughput gain", "The throughput over that of the reference."
    )
    latency_to_reference: Estimate | None = _optional(
        "Latency change", "The mean latency over that of the reference. Lower is better."
    )
    single_path_to_reference: Estimate | None = _optional(
        "Routed gain", "The throughput over that of the reference, in the sampled epochs."
    )
    ideal_to_reference: Estimate | None = _optional(
        "Ideal gain", "The same with both routed ideally. A gain that is lost here was none in capacity."
    )
    gap_closed_from_reference: Estimate | None = _optional(
        "Gap closed", "How much of the way from the reference to the upper bound the policy goes."
    )
    routing_gap_share: float | None = _optional(
        "Gap in routing", "The share of the way from the policy to the bound that ideal routing of its links would go."
    )
    topology_gap_share: float | None = _optional(
        "Gap in topology", "The rest of that way: the most that better links could add under ideal routing."
    )

    # The same against greedy, whatever the reference is, if greedy was played.
    ratio_to_greedy: Estimate | None = None
    difference_to_greedy: Estimate | None = None
    throughput_to_greedy: Estimate | None = None
    latency_to_greedy: Estimate | None = None
    single_path_to_greedy: Estimate | None = None
    ideal_to_greedy: Estimate | None = None
    gap_closed: Estimate | None = None


class Profile(BaseModel, frozen=True):
    """What the report draws of a policy's traffic."""

    epochs_apart: int  # of the throughputs, since a long episode keeps only some
    throughput_mbps: list[float]
    latency_ms: list[float]  # the quantiles at the middles of equal shares of the demand; none if nothing has a path


class Row(Measures, frozen=True):
    """One run of a policy in one episode."""

    policy: str
    run: int
    episode: int
    reward: float
    sum_mbps: float
    per_epoch: SkipValidation[dict[str, Sequence[float]]] = Field(default={}, exclude=True, repr=False)
    profile: Profile | None = Field(default=None, exclude=True, repr=False)  # only the policy's mean is stored
