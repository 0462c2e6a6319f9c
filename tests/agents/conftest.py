import numpy as np
import pytest

import islgym_agents


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A finished run. Tests that change it work on a copy."""
    return islgym_agents.train("islgym/Small-v0", tmp_path_factory.mktemp("runs") / "small", steps=200, progress=False)


@pytest.fixture
def no_pictures(monkeypatch):
    """They take longer than short runs do, and another test looks at them."""
    blank = np.zeros((2, 2, 3), np.uint8)
    monkeypatch.setattr("islgym_agents.learning.logger.TrainingLogger._picture", lambda _: blank)
