"""An environment's links as a NetworkX graph."""

from typing import TYPE_CHECKING, Any

from islgym.envs.single import link_env
from islgym.objectives import RoutedOutcome
from islgym.output import network_graph, shows_traffic
from islgym.simulation import snapshot_of

if TYPE_CHECKING:
    import networkx as nx


def to_networkx(env: Any, rings: bool = False, sites: bool = False) -> "nx.Graph":
    """The links of `env`'s latest step, or of the outcome that an objective is given, as a graph of satellite numbers.

    With `rings`, each working satellite is also joined to the next working one of its plane, if that is in sight and
    in range. With `sites`, each site is a node under its name, and is joined to the satellites that it sees.
    """
    if isinstance(env, RoutedOutcome):
        return network_graph(snapshot_of(env._epoch, env), rings, sites, traffic=False)
    plain = env.unwrapped.plain if hasattr(env, "possible_agents") else link_env(env)
    return network_graph(plain.snapshot(), rings, sites, shows_traffic(plain.simulator))
