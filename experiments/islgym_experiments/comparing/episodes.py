"""One job: a few episodes of one policy."""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import islgym
from islgym.scenario import Scenario
from islgym.support import InputError
from islgym_baselines.replay.policy import UnmadeLinksWarning
from islgym_experiments.comparing.metrics import measure
from islgym_experiments.comparing.options import Options
from islgym_experiments.naming.policies import PolicySpec
from islgym_experiments.results.measures import Row
from islgym_experiments.results.results import LinkSample

WARM_UP_DECISIONS = 2  # they may compile or fill caches: one with no links up, and one with some


class Played(NamedTuple):
    rows: list[Row]
    samples: dict[str, LinkSample]
    links: dict[tuple[str, int, int], bytes]  # by label, run and episode
    unmade_links: Counter[str]
    warnings: list[str]


@dataclass
class Job:
    scenario: Scenario  # with copies of its files
    options: Options
    modules: list[str]  # the user's. Their code comes with the job, but importing one may also set up a library.
    label: str
    number: int  # of the run
    run: PolicySpec
    seeds: range

    def __call__(self) -> Played:
        played = Played([], {}, {}, Counter(), [])
        with errors_labelled(self.label), ExitStack() as cleanup:
            with warnings.catch_warnings(action="ignore"):  # they were given at the start, with the files' own names
                for name in self.modules:
                    with suppress(ImportError, SyntaxError):
                        import_module(name)
                env = islgym.make(self.scenario)
                policy = self.run(env)
            cleanup.enter_context(warnings_kept_in(played.warnings))
            warnings.simplefilter("ignore", UnmadeLinksWarning)
            if torch := sys.modules.get("torch"):  # baselines decide on one thread, so networks must too
                cleanup.callback(torch.set_num_threads, torch.get_num_threads())
                torch.set_num_threads(1)
            untimed = WARM_UP_DECISIONS
            if self.scenario.epochs <= untimed:
                list(islgym.rollout(env, policy, self.seeds[0]))
                untimed = 0
            for seed in self.seeds:
                fields, sample, links = measure(env, policy, seed, self.options, untimed)
                played.links[self.label, self.number, seed] = links
                played.unmade_links.update(getattr(policy, "unmade_links", None))
                played.rows.append(Row(policy=self.label, run=self.number, episode=seed, **fields))
                if self.number == seed == 0:
                    played.samples[self.label] = sample
                untimed = 0
        return played


@contextmanager
def warnings_kept_in(kept: list[str]) -> Iterator[None]:
    """Those that are meant for users are kept, and not shown."""
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, UserWarning):
            kept.append(str(message))
        else:
            show(message, category, *where, **more)

    with warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = keep
        yield


@contextmanager
def errors_labelled(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if repr(label) in str(error):
            raise
        raise InputError(f"Policy {label!r}: {error}") from None
