"""What a comparison is asked for, beside its scenario and its policies."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from islgym.support import InputError, whole_number
from islgym_experiments.naming.methods import Methods
from islgym_experiments.naming.policies import Networks

MAX_EPISODES = 1_000_000  # over all runs and cells: each is a row of about 2 kB in memory
MAX_KEPT_EPOCHS = 5_000_000  # about 100 bytes each


@dataclass(frozen=True)
class Options:
    """See `compare`."""

    episodes: int = 20
    bound: bool = False
    traffic: bool = False
    ideal_routing: int = 0
    per_epoch: bool = False
    network: Networks = None
    run_model_code: bool = False
    reference: Any = None
    command: str | None = None  # None from Python
    save_links: Path | None = None
    overwrite: bool = False
    other_files: Sequence[Path] = ()  # that the command will write

    def __post_init__(self) -> None:
        for name, least in (("episodes", 1), ("ideal_routing", 0)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))

    def check_size(self, methods: Methods, scenarios: int, epochs: int = 1) -> None:
        """Refuse what would not fit in memory."""
        if (episodes := sum(map(len, methods.values())) * scenarios * self.episodes) > MAX_EPISODES:
            raise InputError(
                f"episodes={self.episodes}: that makes {episodes:,} episodes to play in all, and the limit is "
                f"{MAX_EPISODES:,}. Lower episodes, or the number of policies or cells."
            )
        if self.per_epoch and episodes * epochs > MAX_KEPT_EPOCHS:
            raise InputError(
                f"A row for every epoch makes {episodes * epochs:,} rows, and the limit is {MAX_KEPT_EPOCHS:,}. "
                "Lower episodes or epochs."
            )
