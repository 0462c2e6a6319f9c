"""Each satellite as an agent. Only `env` needs PettingZoo, which is optional."""

from typing import TYPE_CHECKING, Any

from islgym.scenario import DEFAULT_ID, Source

if TYPE_CHECKING:
    from islgym.envs.multiagent.env import ParallelLinkEnv


def parallel_env(
    source: Source = DEFAULT_ID, /, reward: str | None = None, render_mode: str | None = None, **keywords: Any
) -> "ParallelLinkEnv":
    """A PettingZoo parallel environment for an id, a scenario file or a `Scenario`, with `keywords` changed.

    An agent's `reward` is what its `"own"` antennas send, or the objective of the whole `"team"`. The default is
    its own under the sum of rates, and the team's under any other objective, which has no parts.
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
