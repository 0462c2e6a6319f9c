"""A comparison as flat lines in TensorBoard, under the tags that training logs."""

import io
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from islgym.support import InputError, check_folder, write_whole
from islgym_experiments.reports.labels import for_file_name
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import GREEDY, Results

SUBFOLDER = "compared"
STEPS_WITHOUT_A_RUN = 100_000
_EVENTS = "events.out.tfevents.*"
_OURS = ".islgym-compared"  # ends the name of each file that is written here


def check_overlay(folder: Path, overwrite: bool) -> None:
    check_folder(folder / SUBFOLDER)
    if not overwrite and any((folder / SUBFOLDER).rglob(_EVENTS + _OURS)):
        raise InputError(f"{folder / SUBFOLDER} holds a comparison: choose another folder, or give --overwrite.")


def write_overlay(comparisons: Mapping[str, Results], folder: Path, runs: Iterable[Path]) -> None:
    """Replace the lines under `folder` with those of each named comparison.

    They are as long as the longest training among `runs` and under `folder`.
    """
    earlier = set((folder / SUBFOLDER).rglob(_EVENTS + _OURS))
    last_step = max(map(_last_step, [folder, *runs])) or STEPS_WITHOUT_A_RUN
    file_name = _EVENTS.replace("*", f"{time.time():.6f}") + _OURS
    for name, comparison in comparisons.items():
        for number, (label, scalars) in enumerate(_lines(comparison)):
            logs = folder / SUBFOLDER / name / f"{number}-{for_file_name(label)}"
            write_whole(logs / file_name, _flat_lines(scalars, last_step))
    for file in earlier:
        file.unlink()


def _flat_lines(scalars: dict[str, float | None], last_step: int) -> bytes:
    """An event file. TensorBoard's own writer works in a thread, from which a full disk would never be reported."""
    file = io.BytesIO()
    now = time.time()
    values = [Summary.Value(tag=tag, simple_value=value) for tag, value in scalars.items() if value is not None]
    steps = sorted({last_step * part // 20 for part in range(21)})  # enough to show wherever the view is zoomed to
    events = [Event(wall_time=now, step=step, summary=Summary(value=values)) for step in steps]
    for event in [Event(wall_time=now, file_version="brain.Event:2"), *events]:
        RecordWriter(file).write(event.SerializeToString())
    return file.getvalue()


def _lines(comparison: Results) -> Iterable[tuple[str, dict[str, float | None]]]:
    """Training is logged against greedy, so those tags keep their meaning whatever the reference."""
    for label, summary in comparison.summary.items():
        yield (
            label,
            {
                "rate/sum_mbps": summary.sum_mbps.value,
                "rate/greedy_mbps": comparison.summary[GREEDY].sum_mbps.value,
                "rate/over_greedy": _value(comparison.ratio(label, GREEDY, "sum_mbps")),
                "rate/interference_loss": summary.interference_loss,
                "links/made": summary.links_made,
                "links/changed": summary.links_changed,
                "reward/mean": summary.reward.value,
                "reward/minus_greedy": summary.difference_to_greedy.value,
                "reward/over_greedy": _value(summary.ratio_to_greedy),
                "reward/over_reference": _value(summary.ratio_to_reference),
                "traffic/delivered_share": summary.delivered_share,
                "traffic/latency_ms": summary.latency_ms,
            },
        )
    if bound := comparison.bound:
        over_greedy = _value(bound.ratio_to(comparison.values(GREEDY)))
        scalars = {
            "reward/mean": bound.mean_mbps,
            "reward/minus_greedy": bound.mean_mbps - comparison.summary[GREEDY].reward.value,
            "reward/over_greedy": over_greedy,
            "reward/over_reference": _value(bound.ratio_to(comparison.values(comparison.reference))),
        }
        if comparison.objective.name == "sum-rate":
            scalars |= {"rate/sum_mbps": bound.mean_mbps, "rate/over_greedy": over_greedy}
        yield "upper bound", scalars


def _value(estimate: Estimate | None) -> float | None:
    return estimate.value if estimate else None


def _last_step(folder: Path) -> int:
    files = (file for file in folder.rglob(_EVENTS) if file.suffix != _OURS)
    return max((event.step for file in files for event in LegacyEventFileLoader(str(file)).Load()), default=0)
