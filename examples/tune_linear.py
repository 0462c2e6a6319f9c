"""Tune the coefficients of the baseline `linear` on the validation split, by an evolution strategy.

    python examples/tune_linear.py islgym/Traffic-v0 baselines/islgym_baselines/linear.json 60

It goes on from the coefficients in the file for so many generations, and writes them back after each. A change and its
antithetic one play the same episode, so that the luck of the episode cancels.
"""

import json
import sys
from pathlib import Path

import numpy as np

import islgym
import islgym_baselines

PAIRS = 10  # in a generation
EPOCHS = 30
SPREAD = 0.3  # of the change in the values of the links with a chance, over the spread of those values
RATE = 0.4  # the share of a generation's mean change that is kept
RIDGE = 0.1


def tune(env_id, file, generations, seed=0, epochs=EPOCHS):
    env = islgym.make(env_id, split="validation", epochs=epochs)
    stored = json.loads(file.read_text())
    kind = "free" if env.unwrapped.layout.terminals else "sided"
    policy = islgym_baselines.make("linear", env, coefficients=stored[kind])
    rng = np.random.default_rng(seed)
    seen = [policy.terms(step.observation) for step in islgym.rollout(env, policy, 0)]
    names = list(seen[0])
    terms = np.concatenate([np.column_stack(list(each.values())) for each in seen])
    tuned = np.array([stored[kind].get(name, 0.0) for name in names])

    def reward(coefficients, episode):
        policy.coefficients = dict(zip(names, coefficients, strict=True))
        return np.mean([step.reward for step in islgym.rollout(env, policy, episode)])

    for generation in range(generations):
        values = terms @ tuned
        likely = values >= np.median(values)
        changes = SPREAD * (values[likely].std() or 1) * directions(terms[likely], rng)
        episodes = rng.integers(10**6, size=PAIRS).tolist()
        rewards = np.array(
            [[reward(tuned + sign * each, n) for sign in (1, -1)] for each, n in zip(changes, episodes, strict=True)]
        )
        gains = np.log(rewards[:, 0] / rewards[:, 1])
        rate = RATE * min(1, 1.5 * (1 - generation / generations))
        tuned += rate * gains @ changes / PAIRS / (np.sqrt(np.mean(gains**2)) or 1)
        stored = json.loads(file.read_text()) | {kind: dict(zip(names, tuned.round(4), strict=True))}
        file.write_text(json.dumps(stored, indent=1) + "\n")
        print(f"Generation {generation + 1}: {rewards.mean():,.0f}", flush=True)


def directions(terms, rng):
    """Changes that spread the values by 1. Each fits white noise, so scales and correlations play no part."""
    spreads = np.where(terms.std(axis=0) > 1e-6, terms.std(axis=0), 1)
    standard = terms / spreads
    covariance = standard.T @ standard / len(terms) + RIDGE * np.eye(len(spreads))
    changes = np.linalg.solve(covariance, standard.T @ rng.standard_normal((len(terms), PAIRS))).T / spreads
    return changes / (terms @ changes.T).std(axis=0)[:, None]


if __name__ == "__main__":
    tune(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
