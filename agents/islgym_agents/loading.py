"""Opening a shipped agent or a run folder."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from torch import nn

from islgym.envs import link_env
from islgym.observation import Layout
from islgym.support import InputError, import_named, unknown
from islgym_agents.checkpoint import restore_checkpoint
from islgym_agents.network import MessageNetwork
from islgym_agents.policy import LinkPolicy
from islgym_agents.run import Run, read_run

NAMES = ("paper", "contested", "handover")
TRAINED = Path(__file__).with_name("trained")

Network = str | Callable[[tuple[str, ...]], nn.Module]


def load(name: str | os.PathLike[str], env: Any, network: Network | None = None) -> LinkPolicy:
    """A shipped agent, one of `NAMES`, or the one in a run folder, as a policy for `env` of any constellation.

    Nothing is unpickled, and nothing that the folder names is imported. So a run that was trained with your own
    `network` needs it here too, as a class or as "module:Class".
    """
    folder = TRAINED / str(name) if name in NAMES else Path(name)
    if not os.path.exists(folder):  # noqa: PTH110, which takes any text
        raise unknown("agent", os.fspath(name), [*NAMES, "a run folder"])
    run = read_run(folder)
    layout = env.layout if isinstance(getattr(env, "layout", None), Layout) else link_env(env).layout
    policy = LinkPolicy(layout.observation_space(), layout.action_space(), **policy_keywords(run, layout, network))
    restore_checkpoint(folder, run, policy)
    policy.set_training_mode(False)
    return policy


def policy_keywords(run: Run, layout: Layout, network: Network | None) -> dict[str, Any]:
    """The keywords of `LinkPolicy` for a run's agent in an environment of this layout."""
    if missing := [name for name in run.link_features if name not in layout.link_features]:
        needs = [
            f"{key}={value}"
            for key in ("lookahead_epochs", "interference_features")
            if (value := run.scenario.get(key))
        ]
        raise InputError(
            f"The agent reads the link feature {missing[0]!r}, which this environment does not show. "
            f"It was trained with {' and '.join(needs) or 'other features'}."
        )
    if run.network is None:
        network = partial(MessageNetwork, width=run.recipe.width, rounds=run.recipe.rounds)
    elif network is None:
        raise InputError(
            f"The run was trained with the network {run.network!r:.80}. A name in a file is never imported: "
            "if you trust that code, name it yourself with --network, or with network= in Python."
        )
    return {
        "network": network_class(network),
        "features": run.link_features,
        "columns": [layout.link_column(name) for name in run.link_features],
    }


def network_class(network: Network) -> Any:
    return import_named(network) if isinstance(network, str) else network
