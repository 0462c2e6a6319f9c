"""What must be known to make an agent's policy again. Run folders and saved models both hold it, as plain data."""

from functools import partial
from typing import Any

from gymnasium import spaces
from pydantic import ConfigDict

from islgym.observation import columns_of_kind
from islgym.support import InputError
from islgym_agents.networks.graph import feature_columns, feature_names
from islgym_agents.networks.mesh import MeshNetwork
from islgym_agents.networks.message_passing import MessageNetwork
from islgym_agents.networks.traffic import TrafficNetwork
from islgym_agents.networks.value import ValueNetwork
from islgym_agents.policies.link_policy import LinkPolicy
from islgym_agents.policies.own_network import Arguments, Network, as_call, imported, network_name, with_arguments
from islgym_agents.policies.per_link import per_link_agent
from islgym_agents.recipes.recipe import Recipe, Settings


class Design(Settings):
    model_config = ConfigDict(frozen=True, extra="forbid")

    recipe: Recipe  # which gives the size of the built-in network
    network: str | None  # the name of a user's class: shown, and never imported
    network_arguments: Arguments | None = None  # version 0.1 stored none, so nothing can be checked
    link_features: tuple[str, ...]
    satellite_features: tuple[str, ...] = ()  # networks of the first release read none

    def make_policy(self, space: spaces.Dict, network: Network | None) -> LinkPolicy:
        """This agent, with new weights, for an environment with this observation space."""
        if self.recipe.per_link:  # it predicts and is stored as a LinkPolicy is
            names = self.link_features, self.satellite_features
            return per_link_agent(space, names, self.recipe.width)  # type: ignore[return-value]
        scores = spaces.Box(-1.0, 1.0, space["link_mask"].shape)
        return LinkPolicy(space, scores, **self.policy_keywords(space, network))

    def policy_keywords(self, space: spaces.Space[Any], network: Network | None) -> dict[str, Any]:
        """The keywords of `LinkPolicy` for this agent in an environment with this observation space."""
        link_features, satellite_features = feature_names(space)
        columns = feature_columns("link", self.link_features, link_features)
        satellite_columns = feature_columns("satellite", self.satellite_features, satellite_features)
        size: dict[str, Any] = {"width": self.recipe.width, "rounds": self.recipe.rounds}
        if self.network is None and self.recipe.start == "value":
            network = partial(ValueNetwork, satellite_features=self.satellite_features, **size)
        elif self.network is None and columns_of_kind(self.link_features, "traffic"):
            has_rings = "ring_load_ahead" in self.satellite_features or "grid" not in self.link_features
            network = partial(
                TrafficNetwork if has_rings else MeshNetwork, satellite_features=self.satellite_features, **size
            )
        elif self.network is None:
            size = self.recipe.model_dump(include={"width", "rounds", "drift", "loss_formula"})
            network = partial(MessageNetwork, satellite_features=self.satellite_features, **size)
        else:
            network = self.own_network(network)
        return {
            "network": network,
            "features": self.link_features,
            "columns": columns,
            "satellite_features": self.satellite_features,
            "satellite_columns": satellite_columns,
            "start": self.recipe.start,
        }

    def own_network(self, network: Network | None) -> Network:
        """The network that the caller has named, with the arguments that the agent was trained with."""
        if network is None:
            raise InputError(
                f"The agent was trained with the network {as_call(str(self.network), self.network_arguments)!r:.200}. "
                "A name in a file is never imported: "
                "if you trust that code, name it yourself with --network, or with network= in Python."
            )
        if _class_name(network_name(network)) != _class_name(self.network):  # its module may have been renamed
            given = network_name(network)
            raise InputError(f"The agent was trained with the network {self.network!r:.200}, not {given!r}.")
        return imported(network) if self.network_arguments is None else with_arguments(network, self.network_arguments)


def _class_name(name: str | None) -> str:
    return str(name).rpartition(":")[2].rpartition(".")[2]
