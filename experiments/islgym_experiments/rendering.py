"""Picture files of policies that play the same episode."""

import io
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import islgym
from islgym.envs import link_env
from islgym.output.pictures.figure import draw, pixels
from islgym.support import InputError, check_writable, unknown, write_whole
from islgym_experiments.policies import make_policy

SUFFIXES = (".png", ".pdf", ".svg", ".gif")
PRINT_DPI = 200
MAX_FRAMES = 1000  # Pillow holds all frames in memory


def save_picture(
    path: Path,
    scenario: islgym.Scenario,
    policies: Sequence[str],
    seed: int,
    epoch: int,
    network: str | None,
    overwrite: bool,
) -> None:
    """One epoch, or as a GIF every epoch from that one on."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise unknown("kind of picture", path.suffix, SUFFIXES)
    if len(policies) > 2:
        raise InputError(f"policy: one or two can be drawn, not {len(policies)}.")
    if epoch >= scenario.epochs:
        raise InputError(f"epoch={epoch}: the episode's epochs run from 0 to {scenario.epochs - 1}.")
    if suffix == ".gif" and scenario.epochs - epoch > MAX_FRAMES:
        raise InputError(f"A GIF holds at most {MAX_FRAMES:,} epochs: shorten the episode with --set epochs=N.")
    check_writable(path, overwrite)
    figures, file = _figures(scenario, policies, seed, epoch, network), io.BytesIO()
    if suffix == ".gif":
        frames = (Image.fromarray(pixels(figure)) for figure in figures)
        duration_ms = 1000 / islgym.LinkEnv.metadata["render_fps"]
        next(frames).save(file, "GIF", save_all=True, append_images=frames, duration=duration_ms, loop=0)
    else:
        next(figures).savefig(file, format=suffix[1:], dpi=PRINT_DPI)
    write_whole(path, file.getvalue())


def _figures(
    scenario: islgym.Scenario, policies: Sequence[str], seed: int, first_epoch: int, network: str | None
) -> Iterator[Figure]:
    envs = [link_env(islgym.make(scenario)) for _ in policies]
    named = list(zip(policies, envs, strict=True))
    episodes = [islgym.rollout(env, make_policy(name, env, network), seed) for name, env in named]
    for _ in islice(zip(*episodes, strict=True), first_epoch, None):
        yield draw(envs[0].simulator, [(_shortened(name), env.snapshot()) for name, env in named])


def _shortened(name: str, letters: int = 28) -> str:
    return name if len(name) <= letters else "…" + name[1 - letters :]
