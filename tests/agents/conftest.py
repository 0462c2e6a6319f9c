import pytest

import islgym_agents


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A finished run. Tests that change it work on a copy."""
    return islgym_agents.train("islgym/Small-v0", tmp_path_factory.mktemp("runs") / "small", steps=200, progress=False)
