"""A comparison as flat lines in TensorBoard, under the tags that training logs."""

import time
from collections.abc import Iterable
from pathlib import Path

from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.event_file_writer import EventFileWriter

from islgym.support import InputError, check_folder
from islgym_experiments.comparing.results import GREEDY, Comparison
from islgym_experiments.reports.labels import for_file_name

SUBFOLDER = "compared"
STEPS_WITHOUT_A_RUN = 100_000
_EVENTS = "events.out.tfevents.*"
_OURS = ".islgym-compared"  # ends the name of each file that is written here


def check_overlay(folder: Path, overwrite: bool) -> None:
    check_folder(folder / SUBFOLDER)
    if not overwrite and any((folder / SUBFOLDER).rglob(_EVENTS + _OURS)):
        raise InputError(f"{folder / SUBFOLDER} holds a comparison: choose another folder, or give --overwrite.")


def write_overlay(comparisons: dict[str, Comparison], folder: Path, runs: Iterable[Path]) -> None:
    """Replace the lines under `folder` with those of each named comparison.

    They are as long as the longest training among `runs` and under `folder`.
    """
    for earlier in list((folder / SUBFOLDER).rglob(_EVENTS + _OURS)):
        earlier.unlink()
    last_step = max(map(_last_step, [folder, *runs])) or STEPS_WITHOUT_A_RUN
    for name, comparison in comparisons.items():
        for number, (label, scalars) in enumerate(_lines(comparison)):
            logs = folder / SUBFOLDER / name / f"{number}-{for_file_name(label)}"
            writer = EventFileWriter(str(logs), filename_suffix=_OURS)
            values = [Summary.Value(tag=tag, simple_value=value) for tag, value in scalars.items() if value is not None]
            # Enough points for a line to show wherever the view is zoomed to.
            for step in sorted({last_step * part // 20 for part in range(21)}):
                writer.add_event(Event(wall_time=time.time(), step=step, summary=Summary(value=values)))
            writer.close()


def _lines(comparison: Comparison) -> Iterable[tuple[str, dict[str, float | None]]]:
    for label, summary in comparison.summary.items():
        scalars = {
            "rate/sum_mbps": summary.sum_mbps.value,
            "rate/greedy_mbps": comparison.summary[GREEDY].sum_mbps.value,
            "rate/over_greedy": summary.ratio_to_greedy.value if summary.ratio_to_greedy else None,
            "rate/interference_loss": summary.interference_loss,
            "links/made": summary.links_made,
            "links/changed": summary.links_changed,
        }
        yield label, scalars
    if bound := comparison.bound:
        ratio = bound.ratio_to(comparison.values(GREEDY))
        yield "upper bound", {"rate/sum_mbps": bound.mean_mbps, "rate/over_greedy": ratio.value if ratio else None}


def _last_step(folder: Path) -> int:
    files = (file for file in folder.rglob(_EVENTS) if file.suffix != _OURS)
    return max((event.step for file in files for event in LegacyEventFileLoader(str(file)).Load()), default=0)
