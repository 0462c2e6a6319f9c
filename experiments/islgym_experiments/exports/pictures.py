"""Picture files of policies that play the same episode."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import islgym
from islgym.output import shows_traffic
from islgym.output.pictures.figure import draw, inks, pixels
from islgym.output.pictures.land import land
from islgym.support import InputError, check_writable, open_whole, unknown
from islgym_experiments.exports.gif import write_gif
from islgym_experiments.exports.playback import Playback
from islgym_experiments.reports.drawing import as_bytes

SUFFIXES = (".png", ".pdf", ".svg", ".gif")
PRINT_DPI = 200
MAX_FRAMES = 1000  # Pillow holds all frames in memory


def save_picture(
    path: Path, playbacks: Sequence[Playback], overwrite: bool, flat: bool, route: tuple[str, str] | None
) -> None:
    """One epoch, or as a GIF every epoch from that one on."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise unknown("kind of picture", path.suffix, SUFFIXES)
    if len(playbacks) > 2:
        raise InputError(f"policy: one or two can be drawn, not {len(playbacks)}.")
    if suffix == ".gif" and playbacks[0].epochs > MAX_FRAMES:
        raise InputError(f"A GIF holds at most {MAX_FRAMES:,} epochs: shorten the episode with --set epochs=N.")
    check_writable(path, overwrite)
    simulator = playbacks[0].simulator
    names = [each.policy if len(each.policy) <= 28 else "…" + each.policy[-27:] for each in playbacks]
    sites = playbacks[0].site_numbers(*route) if route else None
    if (flat or route or shows_traffic(simulator)) and land() is None:
        warnings.warn("The picture has no land. To draw it, run: pip install basemap-data", stacklevel=1)
    figures = (
        draw(simulator, list(zip(names, shots, strict=True)), flat, sites)
        for shots in zip(*(playback.shots for playback in playbacks), strict=True)
    )
    with open_whole(path) as file:
        if suffix == ".gif":
            write_gif(file, map(pixels, figures), inks(), islgym.LinkEnv.metadata["render_fps"])
        else:
            file.write(as_bytes(next(figures), suffix[1:], PRINT_DPI))
