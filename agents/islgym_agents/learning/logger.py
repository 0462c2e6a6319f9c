"""What happens beside the learning: validation, checkpoints, curves and the progress bar."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import HParam, Image, Logger, TensorBoardOutputFormat

import islgym
from islgym.scenario import Scenario
from islgym.support import InputError
from islgym_agents.envs.vec_env import DIVERGED
from islgym_agents.learning.clock import CLOCK
from islgym_agents.learning.curves import Curves, RolloutStats, Validation, headline
from islgym_agents.policies.link_policy import LinkPolicy
from islgym_agents.policies.own_network import Network
from islgym_agents.runs.checkpoint import BEST, State, part, save_checkpoint, state_of
from islgym_agents.runs.curves_file import CurvesFile
from islgym_agents.runs.run import Run

ENTRIES = 100  # in a run, or more if they would be further apart than:
LONGEST_GAP_S = 20.0
VALIDATIONS = 20
PICTURES = 4
FEWEST_STEPS_APART = 64
COLLAPSED = (
    "Training has diverged: the agent declines every link, even with noise, so it can learn no more. "
    "Begin again with a lower learning_rate or another seed."
)

Callback = Callable[[Curves], bool | None]


class TrainingLogger(BaseCallback):
    """Each entry is a checkpoint, and then a point on every curve.

    In that order no point is ever later than the checkpoint, so the curves of a resumed run never turn back.
    A validation that a kill has kept from the curves is played again from the checkpoint. Beside the latest weights, a
    checkpoint holds those that did best in a validation after the start.

    Attributes:
        stopped: Whether the user's callback has asked to stop.
    """

    model: Any  # a `Learner`, or PPO

    def __init__(
        self,
        folder: Path,
        run: Run,
        scenarios: list[Scenario],
        network: Network | None,
        show: Callable[[int, str], None],
        callback: Callback | None,
    ) -> None:
        super().__init__()
        self._folder = folder
        self._run = run
        self._network = network
        self._show = show
        self._callback = callback
        self._validations = [Validation(scenario, run.recipe.validation_episodes, 1) for scenario in scenarios]
        self._table = CurvesFile(folder)
        self._stats = RolloutStats()
        self._status = ""
        self.stopped = False
        self._steps_without_links = 0
        if any(folder.glob(f"tensorboard/*.{int(time.time())}.*")):  # TensorBoard orders its files only to the second
            time.sleep(1)
        self.writer = Logger(None, [TensorBoardOutputFormat(str(folder / "tensorboard"))])

    def open(self, model: Any, checkpoint: State | None) -> None:
        """Begin a run with its first entry, or go on from a checkpoint."""
        self.model = model
        counts = checkpoint or {}
        self._entry_steps = model.num_timesteps
        self._entry_s = CLOCK.wall_s()
        # A run that began without counting them has no such curve.
        self._matchings = int(counts["matchings"]) if "matchings" in counts else None if checkpoint else 0
        self._best = {name: tensor for name, tensor in counts.items() if name.startswith(BEST)}
        # The time is kept out of the checkpoint, so that one seed gives one file.
        self._began_s = CLOCK.processor_s() - (self._table.latest("time/processor_s") or 0)
        written = self._table.latest("step")
        if model.num_timesteps and (written or 0) < model.num_timesteps:  # killed between a checkpoint and its point
            self._entry_steps = int(written or 0)
            self._write(self._evaluate(last=model.num_timesteps >= self._run.recipe.steps))
        elif checkpoint is None or written is None:
            curves = self._validate()
            metric = headline(curves)
            self.writer.record("hparams", HParam(_hyperparameters(self._run), {metric: curves[metric]}))
            settings = json.dumps(self._run.model_dump(), indent=2)
            self.writer.record("settings", "    " + settings.replace("\n", "\n    "))
            self._write(curves)

    def _on_training_start(self) -> None:
        batch = self.model.env.batch
        self._stats.track([batch], with_greedy=batch.simulators[0].reference == "greedy")
        self._counted = self._evaluated()

    def _on_step(self) -> bool:
        self._stats.add(self.locals["infos"])
        if self._matchings is not None:
            self._matchings += self._evaluated() - self._counted
        self._counted = self._evaluated()
        self._show(self.num_timesteps, self._status)
        return not self.stopped

    def _on_rollout_start(self) -> None:  # the update is done, so weights and optimiser agree
        recipe = self._run.recipe
        policy: Any = self.model.policy
        policy.noise = recipe.noise_at(1 - self.model.num_timesteps / recipe.steps)
        self.writer.record("train/noise", policy.noise)
        if self._due(ENTRIES) or self._validation_is_due() or CLOCK.wall_s() - self._entry_s > LONGEST_GAP_S:
            self.write_entry()

    def _evaluated(self) -> int:
        """A learner that asks the simulator nothing has one matching evaluated in each step."""
        return int(getattr(self.model, "matchings_evaluated", self.model.num_timesteps))

    def _due(self, times: int) -> bool:
        """Whether one of so many even marks has been passed since the last entry."""
        return self._passed(max(self._run.recipe.steps, ENTRIES * FEWEST_STEPS_APART) // times)

    def _passed(self, apart: int) -> bool:
        return bool(self.model.num_timesteps // apart > self._entry_steps // apart)

    def _validation_is_due(self) -> bool:
        every = self._run.recipe.validate_every
        return self._passed(every) if every else self._due(VALIDATIONS)

    def write_entry(self, last: bool = False) -> None:
        steps = self.model.num_timesteps - self._entry_steps
        if steps == 0 or self.stopped:
            return
        if not all(weights.isfinite().all() for weights in self.model.policy.parameters()):
            raise InputError(DIVERGED)  # and the last sound checkpoint stays
        curves = self._stats.pop_means() | {"time/fps": steps / (CLOCK.wall_s() - self._entry_s)}
        reference_reward = np.mean([validation.reference_reward for validation in self._validations])
        stuck = curves.get("links/made") == 0 and curves["reward/mean"] < reference_reward  # or no links are best
        self._steps_without_links = self._steps_without_links + steps if stuck else 0
        if self._steps_without_links >= FEWEST_STEPS_APART:
            raise InputError(COLLAPSED)
        self._write(curves | self._evaluate(last))

    def _evaluate(self, last: bool) -> Curves:
        """The validation and the picture, if they are due."""
        if last or self._due(PICTURES):
            self.writer.record("validation/links", Image(self._picture(), "HWC"))
        return self._validate() if last or self._validation_is_due() else {}

    def _write(self, curves: Curves) -> None:
        steps = self.model.num_timesteps
        processor_s = CLOCK.processor_s() - self._began_s
        state = state_of(self.model.policy)
        if self._run.keeps_best and steps and "validation/reward" in curves:
            self._keep_if_best(state, curves[headline(curves)])
        counts = {"steps": steps}
        curves["time/processor_s"] = processor_s
        if self._matchings is not None:
            counts["matchings"] = curves["time/matchings_evaluated"] = self._matchings
        save_checkpoint(self._folder, self._run, state | self._best, counts)
        for tag, value in curves.items():
            self.writer.record(tag, value)
        learner = {tag: float(value) for tag, value in self.writer.name_to_value.items() if tag.startswith("train/")}
        point = {"step": steps} | curves | learner
        self.writer.dump(steps)
        self._table.add(point)
        self._entry_steps = steps
        self._entry_s = CLOCK.wall_s()
        if self._callback and "validation/reward" in point:
            answer = self._callback(dict(point))
            self.stopped = answer is not None and not answer

    def _keep_if_best(self, state: State, score: float) -> None:
        if not self._best or score >= self._best[f"{BEST}score"]:
            self._best = {f"{BEST}{name}": state[name].clone() for name in state if name.startswith("policy/")}
            self._best[f"{BEST}score"] = torch.tensor(score, dtype=torch.float64)
            self._best[f"{BEST}steps"] = torch.tensor(self.model.num_timesteps)

    def _validate(self) -> Curves:
        """With several scenarios: each one's curves under its number, and their means."""
        each = [validation.evaluate(self._agent_for(validation)) for validation in self._validations]
        curves = {tag: float(np.mean([one[tag] for one in each])) for tag in each[0] if all(tag in one for one in each)}
        if len(each) > 1:
            curves |= {f"{tag}_{number}": one[tag] for number, one in enumerate(each, 1) for tag in one}
        tag = headline(curves)
        rival = tag.rpartition("_")[2]
        self._status = f"{curves[tag]:.3f} × {rival}" if "/over_" in tag else f"{rival} {curves[tag]:+.4g}"
        self._show(self.model.num_timesteps, self._status)
        return curves

    def _agent_for(self, validation: Validation) -> LinkPolicy:
        """The agent as it is now. Making it draws weights, which must not shift the learner's random numbers."""
        with torch.random.fork_rng(devices=[]):
            agent = self._run.make_policy(validation.envs.layout.observation_space(), self._network)
        agent.load_state_dict(part(state_of(self.model.policy), "policy/"))
        return agent

    def _picture(self) -> Any:
        validation = self._validations[0]
        env = islgym.make(validation.envs.scenario, render_mode="rgb_array")
        env.step(self._agent_for(validation).predict(env.reset(seed=0)[0], deterministic=True)[0])
        return np.asarray(env.render())


def _hyperparameters(run: Run) -> dict[str, Any]:
    """TensorBoard cannot sort or filter a column that holds both numbers and text.

    So a keyword without a value is left out, and one that can be a number or a word is always text.
    """
    settings = run.scenario | run.recipe.model_dump() | {"seed": run.seed, "network": run.network, "init": run.init}
    return {
        key: value if isinstance(value, int | float) and key != "max_candidates" else str(value)
        for key, value in settings.items()
        if value is not None
    }
