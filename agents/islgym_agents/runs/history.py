"""The curves that a run has logged, read without torch. It may be islgym's run, or any of Stable-Baselines3."""

import csv
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from islgym.support import Floats, InputError, possible_tables, read_text, unknown
from islgym_agents.runs.folder import CURVES_FILE, runs_in

MAX_FILE_BYTES = 100_000_000
EFFORTS = {"steps": "step", "matchings": "time/matchings_evaluated", "time": "time/processor_s"}
HEADLINES = tuple(f"validation/{way}_{rival}" for rival in ("grid", "greedy") for way in ("over", "minus"))
RETURNS = ("eval/mean_reward", "rollout/ep_rew_mean")  # Stable-Baselines3's sums of an episode's rewards
EVENTS = "events.out.tfevents.*"
MONITOR = "*monitor.csv"
LOGS = (CURVES_FILE, "progress.csv", EVENTS, MONITOR)  # a folder is read by the first that it has
WINDOW = 100  # episodes in the mean of returns, as in Stable-Baselines3's own

Rows = list[tuple[str, dict[str, Any]]]  # each with where it stands


class History:
    """Each tag's values, in the order of the steps. A step that was logged again after a resume counts once."""

    def __init__(self, run: Path) -> None:
        self.path = run
        files = [run] if run.is_file() else _logs_of(run)
        if not files:
            raise InputError(f"{run} holds no curves: it has none of {', '.join(LOGS)}.")
        if files[0].match(EVENTS):
            self._rows = _read_events(files)
        elif files[0].match(MONITOR):
            self._rows = _read_monitors(files)
        else:
            self._rows = _read_table(files[0])
        self.tags = list(dict.fromkeys(tag for _, row in self._rows for tag, value in row.items() if value != ""))

    def curve(self, tag: str, effort: str) -> tuple[Floats, Floats]:
        """The effort so far, which is a key of EFFORTS, and the tag's value, wherever both are finite."""
        wanted = "step", EFFORTS[effort], tag.lower()
        for name in wanted:
            if name not in self.tags:
                raise InputError(f"{self.path}: {unknown('tag', name, self.tags or ['none'])}")
        points = {}
        for where, row in self._rows:
            try:
                step, *point = (math.nan if row.get(name, "") == "" else float(row[name]) for name in wanted)
            except ValueError as error:
                raise InputError(f"{where}: {error}.") from None
            if all(map(math.isfinite, [step, *point])):
                points[step] = point
        x, values = np.reshape([points[step] for step in sorted(points)], (-1, 2)).T
        if not len(x) or (np.diff(x) < 0).any():
            raise InputError(f"{self.path}: {tag} cannot be drawn over {EFFORTS[effort]}, which is missing or falls.")
        return x, values


def histories_in(path: Path) -> list[History]:
    """Of a log, a run, a folder of seeds, or a folder such as `tensorboard_log` that holds one run."""
    if not path.exists():
        raise InputError(f"{path}: there is no such run folder or log.")
    runs = runs_in(path) if path.is_dir() else [path]
    if runs == [path] and path.is_dir() and not _logs_of(path):
        runs = [folder for folder in sorted(path.iterdir()) if _logs_of(folder)] or runs
        if len(runs) > 1:
            raise InputError(f"{path} holds several runs. Name one, or the seeds of one method as {runs[0]},{runs[1]}")
    return [History(run) for run in runs]


def _logs_of(folder: Path) -> list[Path]:
    return next((files for pattern in LOGS if (files := sorted(folder.glob(pattern)))), [])


def _read_table(file: Path) -> Rows:
    for table in possible_tables(read_text(file, MAX_FILE_BYTES)):
        columns = ["step" if name == "time/total_timesteps" else name.lower() for name in table.header]
        if "step" in columns:
            try:
                rows = list(table.rows(lambda _: False))
            except InputError as error:
                raise InputError(f"{file}: {error}") from None
            return [(f"{file}, line {line}", dict(zip(columns, cells, strict=False))) for line, cells in rows]
    raise InputError(f"{file} has no column 'step' or 'time/total_timesteps', so it holds no curves of a run.")


def _read_events(files: list[Path]) -> Rows:
    from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader

    steps: dict[int, dict[str, float]] = {}
    for file in files:
        for event in LegacyEventFileLoader(str(file)).Load():
            for value in event.summary.value:
                if value.HasField("simple_value"):
                    steps.setdefault(event.step, {"step": event.step})[value.tag.lower()] = value.simple_value
    return [(f"step {step}", row) for step, row in steps.items()]


def _read_monitors(files: list[Path]) -> Rows:
    """The episodes of all of a run's environments, in the order in which they ended."""
    episodes = []
    for file in files:
        start, *lines = read_text(file, MAX_FILE_BYTES).splitlines() or [""]
        try:
            start_s = float(json.loads(start.removeprefix("#"))["t_start"])
            episodes += [(start_s + float(row["t"]), int(row["l"]), float(row["r"])) for row in csv.DictReader(lines)]
        except (ValueError, KeyError, TypeError, csv.Error):
            raise InputError(f"{file} is not as Stable-Baselines3's Monitor writes it.") from None
    _, lengths, returns = np.reshape(sorted(episodes), (-1, 3)).T
    return [
        (f"episode {last}", {"step": step, RETURNS[1]: returns[max(last + 1 - WINDOW, 0) : last + 1].mean()})
        for last, step in enumerate(np.cumsum(lengths).tolist())
    ]
