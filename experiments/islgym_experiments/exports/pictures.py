"""Picture files of policies that play the same episode."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import islgym
from islgym.output import shows_traffic
from islgym.output.pictures.figure import draw, inks, pixels
from islgym.output.pictures.land import land
from islgym.support import InputError, open_whole
from islgym_experiments.exports.gif import write_gif
from islgym_experiments.exports.playback import Playback
from islgym_experiments.naming.methods import without_home
from islgym_experiments.reports.drawing import save_figure
from islgym_experiments.reports.labels import shortened
from islgym_experiments.reports.saving import PICTURES, check_files

MAX_FRAMES = 1000  # Pillow holds all frames in memory


def save_picture(
    path: Path, playbacks: Sequence[Playback], overwrite: bool, flat: bool, route: tuple[str, str] | None
) -> None:
    """One epoch, or as a GIF every epoch from that one on."""
    check_files([path], overwrite, (*PICTURES, ".gif"))
    moves = path.suffix.lower() == ".gif"
    if len(playbacks) > 2:
        raise InputError(f"policy: one or two can be drawn, not {len(playbacks)}.")
    if moves and playbacks[0].epochs > MAX_FRAMES:
        raise InputError(f"A GIF holds at most {MAX_FRAMES:,} epochs: shorten the episode with --set epochs=N.")
    simulator = playbacks[0].simulator
    names = [shortened(without_home(each.policy), 28) for each in playbacks]
    sites = playbacks[0].site_numbers(*route) if route else None
    if (flat or route or shows_traffic(simulator)) and land() is None:
        warnings.warn("The picture has no land. To draw it, run: pip install basemap-data", stacklevel=1)
    figures = (
        draw(simulator, list(zip(names, shots, strict=True)), flat, sites)
        for shots in zip(*(playback.shots for playback in playbacks), strict=True)
    )
    if moves:
        with open_whole(path) as file:
            write_gif(file, map(pixels, figures), inks(), islgym.LinkEnv.metadata["render_fps"])
    else:
        save_figure(next(figures), path)
