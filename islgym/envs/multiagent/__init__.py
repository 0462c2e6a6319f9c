"""Each satellite as an agent. Only `env` needs PettingZoo, which is optional."""

from typing import TYPE_CHECKING, Any

from islgym.scenario import DEFAULT_ID, Source

if TYPE_CHECKING:
    from islgym.envs.multiagent.env import ParallelLinkEnv


def parallel_env(
    source: Source = DEFAULT_ID, /, reward: str | None = None, render_mode: str | None = None, **keywords: Any
) -> "ParallelLinkEnv":
    """A PettingZoo parallel environment for an id, a scenario file or a `Scenario`, with `keywords` changed.

    An agent's `reward` is its `"own"` or that of the whole `"team"`. Its own is what its antennas send under the sum
    of rates, and otherwise half the value of each of its links. That is the default under the sum of rates, and with
    `link_values=True`.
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
