"""Run by `make test-rllib`, in the environment that has RLlib."""

import runpy
from pathlib import Path


def test_the_example_learns():
    main = runpy.run_path(str(Path(__file__).with_name("rllib_ppo.py")))["main"]
    ratios = main(iterations=5)
    assert ratios[0] < 0.6
    assert ratios[-1] > ratios[0] + 0.2
