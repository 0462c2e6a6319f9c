"""A comparison as flat lines in TensorBoard, under the tags that training logs."""

import io
import time
from collections.abc import Iterable
from pathlib import Path

from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from islgym.support import InputError, check_folder, write_whole
from islgym_agents.runs.history import EVENTS, RETURNS
from islgym_experiments.reports.labels import for_file_name
from islgym_experiments.results.results import GREEDY, Cell, Results

Scalars = dict[str, float | None]

SUBFOLDER = "compared"
STEPS_WITHOUT_A_RUN = 100_000
_OURS = ".islgym-compared"  # ends the name of each file that is written here
_TAGS = {
    "rate/interference_loss": "interference_loss",
    "links/made": "links_made",
    "links/changed": "links_changed",
    "traffic/delivered_share": "delivered_share",
    "traffic/latency_ms": "latency_ms",
}


def check_overlay(folder: Path, overwrite: bool) -> None:
    check_folder(folder / SUBFOLDER)
    if not overwrite and any((folder / SUBFOLDER).rglob(EVENTS + _OURS)):
        raise InputError(f"{folder / SUBFOLDER} holds a comparison: choose another folder, or give --overwrite.")


def write_overlay(cells: Iterable[Cell], folder: Path, runs: Iterable[Path]) -> None:
    """Replace the lines under `folder` with those of each cell.

    They are as long as the longest training among `runs` and under `folder`.
    """
    earlier = set((folder / SUBFOLDER).rglob(EVENTS + _OURS))
    last_step = max(map(_last_step, [folder, *runs])) or STEPS_WITHOUT_A_RUN
    file_name = EVENTS.replace("*", f"{time.time():.6f}") + _OURS
    for place, cell in enumerate(cells):
        name = f"{place}-{for_file_name(cell.name)}" if cell.keywords else ""  # numbered, as names may be cut alike
        for number, (label, values) in enumerate(_lines(cell.comparison)):
            logs = folder / SUBFOLDER / name / f"{number}-{for_file_name(label)}"
            write_whole(logs / file_name, _flat_lines(values, last_step))
    for file in earlier:
        file.unlink()


def _flat_lines(levels: Scalars, last_step: int) -> bytes:
    """An event file. TensorBoard's own writer works in a thread, from which a full disk would never be reported."""
    file = io.BytesIO()
    now = time.time()
    values = [Summary.Value(tag=tag, simple_value=value) for tag, value in levels.items() if value is not None]
    steps = sorted({last_step * part // 20 for part in range(21)})  # enough to show wherever the view is zoomed to
    events = [Event(wall_time=now, step=step, summary=Summary(value=values)) for step in steps]
    for event in [Event(wall_time=now, file_version="brain.Event:2"), *events]:
        RecordWriter(file).write(event.SerializeToString())
    return file.getvalue()


def scalars(results: Results, label: str) -> Scalars:
    """A policy's means, by the tags under which training logs the same."""
    summary = results.summary[label]
    measures = {tag: getattr(summary, key) for tag, key in _TAGS.items()}
    return measures | of_reward(results, summary.reward.value) | _of_rate(results, summary.sum_mbps.value)


def of_reward(results: Results, reward: float) -> Scalars:
    """The tags that follow from a mean reward. They name their rival, so that any reference keeps their meaning."""
    found: Scalars = {"reward/mean": reward, "validation/reward": reward}
    found |= dict.fromkeys(RETURNS, reward * results.scenario["epochs"])
    for name, rival in ((GREEDY, GREEDY), ("grid", "grid"), ("reference", results.reference)):
        if summary := results.summary.get(rival):
            over = reward / summary.reward.value if summary.ratio_to_reference and summary.reward.value else None
            for group in ("reward", "validation"):
                found |= {f"{group}/minus_{name}": reward - summary.reward.value, f"{group}/over_{name}": over}
    return found


def _of_rate(results: Results, sum_mbps: float) -> Scalars:
    greedy_mbps = results.summary[GREEDY].sum_mbps.value if GREEDY in results.summary else None
    over_greedy = sum_mbps / greedy_mbps if greedy_mbps else None
    return {"rate/sum_mbps": sum_mbps, "rate/greedy_mbps": greedy_mbps, "rate/over_greedy": over_greedy}


def _lines(results: Results) -> Iterable[tuple[str, Scalars]]:
    yield from ((label, scalars(results, label)) for label in results.summary)
    if bound := results.bound:
        rates = _of_rate(results, bound.mean_mbps) if results.objective.name == "sum-rate" else {}
        yield "upper bound", of_reward(results, bound.mean_mbps) | rates


def _last_step(folder: Path) -> int:
    files = (file for file in folder.rglob(EVENTS) if file.suffix != _OURS)
    return max((event.step for file in files for event in LegacyEventFileLoader(str(file)).Load()), default=0)
