"""An environment's links as a NetworkX graph."""

from typing import TYPE_CHECKING, Any

from islgym.envs.single import link_env
from islgym.output import network_graph

if TYPE_CHECKING:
    import networkx as nx


def to_networkx(env: Any, rings: bool = False) -> "nx.Graph":
    """The links of `env`'s latest step, as a graph of satellite numbers.

    With `rings`, each working satellite is also joined to the next working one of its plane, if that is in sight and
    in range.
    """
    plain = env.unwrapped.plain if hasattr(env, "possible_agents") else link_env(env)
    return network_graph(plain.simulator, plain.snapshot(), rings)
