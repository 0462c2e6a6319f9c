"""Learned matchers: the shipped agents, and training with Stable-Baselines3."""

from islgym_agents.graph import Graph
from islgym_agents.loading import NAMES, load
from islgym_agents.training import train
from islgym_agents.vec_env import LinkVecEnv

__all__ = ["NAMES", "Graph", "LinkVecEnv", "load", "train"]
