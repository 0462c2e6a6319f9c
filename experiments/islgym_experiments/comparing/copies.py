"""Copies of the user's files as they were at the start, so that no result mixes two versions of one."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from islgym.scenario import Scenario, files_of
from islgym.support import InputError, expand_home, fingerprint
from islgym_agents.runs.folder import POLICY_FILES

MAX_FILE_BYTES = 2_000_000_000


class FileCopies:
    """Each file or run folder is copied when it is first asked for. `close` deletes the copies."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="islgym-")
        self.close = self._folder.cleanup
        self.paths: dict[Path, Path] = {}
        self._digests: dict[Path, str] = {}

    def copy_of(self, path: Path) -> Path:
        """What does not exist has no copy either. Whoever reads the original says so."""
        if path not in self.paths:
            original = expand_home(path)
            copy = Path(self._folder.name, str(len(self.paths)), path.name or "run")
            names = [name for name in (POLICY_FILES if original.is_dir() else [""]) if (original / name).is_file()]
            for name in names:
                if (original / name).stat().st_size > MAX_FILE_BYTES:
                    raise InputError(f"{original / name} is larger than the limit of {MAX_FILE_BYTES / 1e9:g} GB.")
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(original / name, copy / name)
            self.paths[path] = copy
            self._digests[path] = fingerprint(*(copy / name for name in names))
        return self.paths[path]

    def sha256(self, path: Path) -> str:
        self.copy_of(path)
        return self._digests[path]

    def files_sha256(self, scenario: Scenario) -> dict[str, str]:
        return {key: self.sha256(path) for key, path in files_of(scenario).items()}

    def scenario(self, scenario: Scenario) -> Scenario:
        return scenario.replace(**{key: self.copy_of(path) for key, path in files_of(scenario).items()})
