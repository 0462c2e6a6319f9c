"""An environment's links as a NetworkX graph."""

from typing import TYPE_CHECKING, Any

from islgym.envs.single import link_env
from islgym.objectives import RoutedOutcome
from islgym.output import network_graph, shows_traffic
from islgym.simulation import snapshot_of

if TYPE_CHECKING:
    import networkx as nx


def to_networkx(env: Any, rings: bool = False, sites: bool = False) -> "nx.Graph":
    """The links of an epoch as a graph.

    Args:
        env: An environment, for its latest step, or the outcome that an objective is given.
        rings: Whether to join each working satellite to the next one of its plane that is in sight and in range.
        sites: Whether each site is a node under its name, joined to the satellites that it sees.

    Returns:
        A graph of satellite numbers. Each attribute's name ends in its unit, as in `distance_km` and `delay_ms`.
    """
    if isinstance(env, RoutedOutcome):
        return network_graph(snapshot_of(env._epoch, env), rings, sites, traffic=False)
    plain = env.unwrapped.plain if hasattr(env, "possible_agents") else link_env(env)
    return network_graph(plain.snapshot(), rings, sites, shows_traffic(plain.simulator))
