"""The exact maximum-weight matching of each epoch."""

import numpy as np

from islgym.envs import Action
from islgym.observation import Observation
from islgym.support import Bools, Floats, Ints
from islgym_baselines.matcher import RATES, Matcher, as_action, ends_of

# rustworkx takes whole numbers. With this many to the greatest weight, rounding is as fine as that of a float.
WHOLE_STEPS = 2.0**52


class MaxWeight(Matcher):
    """The best matching by weights net of set-up time. It is blind to interference and to coming epochs."""

    name = "max-weight"
    needs_sides = True
    seeks = RATES
    most_slots = 60_000

    def score(self, observation: Observation) -> Action:
        made = heaviest_matching(ends_of(observation), self.feature(observation, "net_weight"))
        # If set-up takes the whole epoch, new links weigh nothing. Free antennas still take them, for later.
        return np.maximum(as_action(observation, made), as_action(observation, self.feature(observation, "weight")) / 2)


def heaviest_matching(ends: Ints, weight: Floats) -> Bools:
    """Which links are in the matching of greatest weight, by Edmonds' blossoms: the graph is not bipartite."""
    import rustworkx  # slow to import

    steps = np.rint(weight / (weight.max(initial=0) or 1) * WHOLE_STEPS).astype(np.int64)
    graph = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list([(a, b, n) for a, b, n in np.column_stack((ends, steps)).tolist() if n > 0])
    mate = np.full(ends.max(initial=0) + 1, -1)
    for a, b in rustworkx.max_weight_matching(graph, weight_fn=int):
        mate[a], mate[b] = b, a
    made: Bools = mate[ends[:, 0]] == ends[:, 1]
    return made
