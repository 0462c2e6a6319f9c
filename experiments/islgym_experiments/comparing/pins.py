"""Copies of the user's files as they were at the start, so that no result mixes two versions of one."""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from islgym.scenario import Scenario, files_of
from islgym.support import InputError, expand_home
from islgym_agents.runs.folder import POLICY_FILES

MAX_FILE_BYTES = 2_000_000_000


class Pins:
    """Each file or run folder is copied when it is first asked for."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.copies: dict[Path, Path] = {}
        self._digests: dict[Path, str] = {}

    def copy_of(self, path: Path) -> Path:
        """What does not exist has no copy either. Whoever reads the original says so."""
        if path not in self.copies:
            original, copy = expand_home(path), self._folder / str(len(self.copies)) / (path.name or "run")
            pairs = (
                [(original / name, copy / name) for name in POLICY_FILES] if original.is_dir() else [(original, copy)]
            )
            digest = hashlib.sha256()
            for source, target in (pair for pair in pairs if pair[0].is_file()):
                if source.stat().st_size > MAX_FILE_BYTES:
                    raise InputError(f"{source} is larger than the limit of {MAX_FILE_BYTES / 1e9:g} GB.")
                target.parent.mkdir(parents=True, exist_ok=True)
                with shutil.copyfile(source, target).open("rb") as file:
                    hashlib.file_digest(file, lambda: digest)
            self.copies[path], self._digests[path] = copy, digest.hexdigest()
        return self.copies[path]

    def sha256(self, path: Path) -> str:
        self.copy_of(path)
        return self._digests[path]

    def scenario(self, scenario: Scenario) -> Scenario:
        return scenario.replace(**{key: self.copy_of(path) for key, path in files_of(scenario).items()})


@contextmanager
def pinning() -> Iterator[Pins]:
    with TemporaryDirectory(prefix="islgym-") as folder:
        yield Pins(Path(folder))
