"""The batch of simulators, and its faces: plain, vector, link by link and multi-agent. Wrappers and policies too."""

from islgym.envs.actions import Action, WithUnlisted, checked_scores
from islgym.envs.adapters import Adapter, FromParallel, FromSequential
from islgym.envs.batch import Batch, GreedyShadow
from islgym.envs.graph import to_networkx
from islgym.envs.multiagent import parallel_env
from islgym.envs.policy import Policy, rollout, unbatched
from islgym.envs.sequential import LinkByLink
from islgym.envs.single import LinkEnv, batch_of, link_env, make
from islgym.envs.vector import LinkVectorEnv
from islgym.envs.wrappers import GreedyRewards, RelativeToGreedy, ScaledReward

__all__ = [
    "Action",
    "Adapter",
    "Batch",
    "FromParallel",
    "FromSequential",
    "GreedyRewards",
    "GreedyShadow",
    "LinkByLink",
    "LinkEnv",
    "LinkVectorEnv",
    "Policy",
    "RelativeToGreedy",
    "ScaledReward",
    "WithUnlisted",
    "batch_of",
    "checked_scores",
    "link_env",
    "make",
    "parallel_env",
    "rollout",
    "to_networkx",
    "unbatched",
]
