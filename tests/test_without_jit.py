"""With NUMBA_DISABLE_JIT=1, as people set it to debug or to measure coverage, kernels run as plain Python."""

import json
import os
import subprocess
import sys

import pytest

PLAY = """
import json, warnings
import islgym, islgym_agents, islgym_baselines
warnings.simplefilter("error", RuntimeWarning)
SHELL = {"planes": 5, "sats_per_plane": 12, "altitude_km": 1400, "epochs": 2, "max_candidates": 120}
CASES = {
    "Contested-v0": ["greedy", "greedy-reweighted", "interference-propagation", "anneal", "contested"],
    "Handover-v0": ["grid", "max-weight", "lookahead", "lookahead-propagation", "planner", "handover"],
    "Traffic-v0": ["long-links", "link-prices", "search"],
}
BRIEF = {"anneal": {"sweeps": 1}, "planner": {"iterations": 5}, "link-prices": {"rounds": 0}, "search": {"trials": 1}}
open("sites.csv", "w").write("name,lat,lon\\na,0,0\\nb,40,60\\nc,-30,150\\nd,50,-100\\n")
rewards = {}
for name, policies in CASES.items():
    env = islgym.make(name, sites="sites.csv", **SHELL)
    for each in policies:
        if each in islgym_agents.NAMES:
            policy = islgym_agents.load(each, env)
        else:
            policy = islgym_baselines.make(each, env, **BRIEF.get(each, {}))
        rewards[each] = sum(step.reward for step in islgym.rollout(env, policy, seed=0))
env = islgym.make("Mesh-v0", sites="sites.csv", phasing=1, terminals=5, setup_s=45, **SHELL | {"max_candidates": None})
rewards["mesh"] = sum(step.reward for step in islgym.rollout(env, islgym_baselines.make("grid", env), seed=0))
rewards["ideal"] = islgym_baselines.ideal_throughput(env.unwrapped.snapshot())
print(json.dumps(rewards))
"""


@pytest.mark.slow
def test_plain_python_earns_the_same_rewards(tmp_path):
    def rewards(disabled):
        variables = os.environ | {"NUMBA_DISABLE_JIT": disabled}
        done = subprocess.run([sys.executable, "-c", PLAY], cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    plain = rewards("1")
    assert len(set(plain.values())) > 6
    assert plain == pytest.approx(rewards("0"), rel=1e-6)
