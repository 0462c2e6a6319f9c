"""What a run folder holds, and where runs lie. This is all that other packages know of one, and it needs no torch."""

import re
from pathlib import Path

from islgym.support import InputError, check_folder

SETTINGS_FILE = "run.json"
CHECKPOINT_FILE = "checkpoint.safetensors"
RECIPE_FILE = "recipe.toml"  # a copy of the recipe in the settings, for the command that repeats the run
CURVES_FILE = "curves.csv"
LOCK_FILE = ".lock"
POLICY_FILES = (CHECKPOINT_FILE, RECIPE_FILE, SETTINGS_FILE)  # a sweep's digest of a run takes them in this order

NAMES = ("paper", "contested", "handover", "traffic", "mesh", "suite")
"""The names of the shipped agents, which `load` and `--policy` take."""
TRAINED = Path(__file__).parent.with_name("trained")


def holds_anything(folder: Path) -> bool:
    """A kill may leave the lock and a half-written draft, which are hidden files and count for nothing."""
    return folder.is_dir() and any(file.name != LOCK_FILE and file.suffix != ".draft" for file in folder.iterdir())


def check_run_folder(folder: Path, resume: bool) -> None:
    """Refuse a folder that training may not write to."""
    check_folder(folder)
    if holds_anything(folder) and not (folder / SETTINGS_FILE).exists():
        raise InputError(f"{folder} holds other things than a run: choose another folder.")
    if holds_anything(folder) and not resume:
        raise InputError(f"{folder} is not empty: choose another folder, or go on with --resume.")


def seed_folders(out: Path, seeds: range) -> dict[Path, int]:
    """Where the runs of several seeds are to lie."""
    if out.is_dir() and any(out.iterdir()) and not any(out.glob("seed-*")):
        raise InputError(f"{out} holds other things than the runs of seeds: choose another folder.")
    return {out / f"seed-{seed}": seed for seed in seeds}


def runs_in(folder: Path) -> list[Path]:
    """The runs of its seeds, or else the folder itself."""
    runs = [run for run in folder.iterdir() if re.fullmatch(r"seed-\d+", run.name) and run.is_dir()]
    return sorted(runs, key=lambda run: int(run.name.removeprefix("seed-"))) or [folder]
