"""What happens beside the learning: checkpoints, TensorBoard and the progress bar."""

import json
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import HParam, Image

import islgym
from islgym.envs import GreedyShadow
from islgym.scenario import Scenario
from islgym_agents.checkpoint import save_checkpoint, state_of
from islgym_agents.ppo import LinkPPO
from islgym_agents.run import Run

ENTRIES = 100  # in a run, or more if they would be further apart than:
LONGEST_GAP_S = 20.0
VALIDATIONS = 20
PICTURES = 4
FEWEST_STEPS_APART = 64


class Logbook(BaseCallback):
    """Each entry is a checkpoint, and then a point on every curve.

    In that order no point is ever later than the checkpoint, so a resumed run's curves go on without a fold.
    """

    model: LinkPPO

    def __init__(self, folder: Path, run: Run, scenario: Scenario, show: Callable[[int, str], None]) -> None:
        super().__init__()
        self._folder, self._run, self._show = folder, run, show
        self._validation = islgym.make(scenario, render_mode="rgb_array", split="validation")
        # All the validations together play a tenth as many epochs as training does.
        epochs = run.recipe.steps // (10 * VALIDATIONS)
        self._validation_episodes = range(max(min(epochs, 400) // scenario.epochs, 1))
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._status = ""

    def _on_training_start(self) -> None:
        self._shadow = GreedyShadow(self.model.batch)
        self._greedy_mbps = self._shadow.play()[0]
        self._entry_steps, self._entry_s = self.model.num_timesteps, time.monotonic()
        if self._entry_steps == 0:
            settings = self._run.scenario | self._run.recipe.model_dump() | {"seed": self._run.seed}
            plain = {key: value if isinstance(value, int | float) else str(value) for key, value in settings.items()}
            self.logger.record("hparams", HParam(plain, {"validation/over_greedy": 1.0}))
            self.logger.record(
                "settings", "    " + json.dumps(self._run.model_dump(), indent=2).replace("\n", "\n    ")
            )
            save_checkpoint(self._folder, self._run, state_of(self.model.policy), 0, 0)
            self.logger.dump(0)

    def _on_step(self) -> bool:
        self._sums["mbps"] += float(self.locals["rewards"].sum())
        self._sums["greedy_mbps"] += self._greedy_mbps.sum()
        for key in ("interference_free_mbps", "links_made", "links_changed"):
            self._sums[key] += sum(info[key] for info in self.locals["infos"])
        self._greedy_mbps = self._shadow.play()[0]
        self._show(self.num_timesteps, self._status)
        return True

    def _on_rollout_start(self) -> None:  # the update is done, so weights and optimiser agree
        if self._due(ENTRIES) or time.monotonic() - self._entry_s > LONGEST_GAP_S:
            self._write_entry(last=False)

    def _on_training_end(self) -> None:
        self._write_entry(last=True)

    def _due(self, times: int) -> bool:
        """Whether one of so many even marks has been passed since the last entry."""
        apart = max(self._run.recipe.steps, ENTRIES * FEWEST_STEPS_APART) // times
        return self.model.num_timesteps // apart > self._entry_steps // apart

    def _write_entry(self, last: bool) -> None:
        steps, sums = self.model.num_timesteps - self._entry_steps, self._sums
        if steps == 0:
            return
        entry: dict[str, Any] = {
            "rate/sum_mbps": sums["mbps"] / steps,
            "rate/greedy_mbps": sums["greedy_mbps"] / steps,
            "rate/over_greedy": _ratio(sums["mbps"], sums["greedy_mbps"]),
            "rate/interference_loss": 1 - _ratio(sums["mbps"], sums["interference_free_mbps"]),
            "links/made": sums["links_made"] / steps,
            "links/changed": sums["links_changed"] / steps,
            "time/fps": steps / (time.monotonic() - self._entry_s),
        }
        if last or self._due(VALIDATIONS):
            entry["validation/over_greedy"] = ratio = self._validate()
            self._status = f"{ratio:.3f} × greedy"
            self._show(self.model.num_timesteps, self._status)
        if last or self._due(PICTURES):
            entry["validation/links"] = Image(np.asarray(self._validation.render()), "HWC")
        save_checkpoint(self._folder, self._run, state_of(self.model.policy), self.model.num_timesteps, 0)
        for tag, value in entry.items():
            self.logger.record(tag, value)
        self.logger.dump(self.model.num_timesteps)
        self._sums.clear()
        self._entry_steps, self._entry_s = self.model.num_timesteps, time.monotonic()

    def _validate(self) -> float:
        """The sum of rates over greedy's without noise, on the first episodes of the validation split."""
        env = islgym.RelativeToGreedy(self._validation)
        gain_mbps = greedy_mbps = 0.0
        for seed in self._validation_episodes:
            for step in islgym.rollout(env, self.model.policy, seed):
                gain_mbps += step.reward
                greedy_mbps += step.info["greedy_mbps"]
        return _ratio(greedy_mbps + gain_mbps, greedy_mbps)


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else 1.0
