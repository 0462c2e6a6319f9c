"""Each satellite as an agent. Only `env` needs PettingZoo, which is optional."""

from typing import TYPE_CHECKING, Any

from islgym.scenario import DEFAULT_ID, Source

if TYPE_CHECKING:
    from islgym.envs.multiagent.env import ParallelLinkEnv


def parallel_env(
    source: Source = DEFAULT_ID, /, reward: str | None = None, render_mode: str | None = None, **keywords: Any
) -> "ParallelLinkEnv":
    """Make an environment in which each satellite is an agent that scores its own candidates.

    Args:
        source: An id, a scenario file or a `Scenario`.
        reward: "team" is the plain reward. "own" is what an agent sends under the sum of rates, and otherwise half
            the value of each of its links. It is the default under the sum of rates, and with `link_values=True`.
        render_mode: "rgb_array", "human" or None.
        **keywords: Those of `Scenario` to change.

    Returns:
        A PettingZoo parallel environment.
    """
    try:
        from islgym.envs.multiagent.env import ParallelLinkEnv
    except ModuleNotFoundError as error:
        if error.name != "pettingzoo":
            raise
        message = (
            "islgym.parallel_env needs PettingZoo. "
            'In the checkout of islgym, run pip install ".[multiagent]"; or anywhere, pip install pettingzoo'
        )
        raise ModuleNotFoundError(message, name=error.name) from None
    return ParallelLinkEnv(source, reward, render_mode, **keywords)
