"""Tune the coefficients of the baseline `linear` on the validation split, by an evolution strategy.

    python examples/tune_linear.py islgym/Mesh-v0 GENERATIONS EPOCHS

It goes on from the coefficients that `linear` has for the id, and writes them into the baselines' linear.json after
each generation. A change and its antithetic one play the same episode, so that the luck of the episode cancels.
"""

import json
import sys

import numpy as np

import islgym
import islgym_baselines
from islgym_baselines.traffic.linear import COEFFICIENTS

PAIRS = 10  # in a generation
SPREAD = 0.3  # of the change in the values of the links with a chance, over the spread of those values
RATE = 0.4  # the share of a generation's mean change that is kept
RIDGE = 0.1


def tune(env_id, generations, epochs, seed=0):
    env = islgym.make(env_id, split="validation", epochs=epochs)
    policy = islgym_baselines.make("linear", env)
    rng = np.random.default_rng(seed)
    seen = [policy.terms(step.observation) for step in islgym.rollout(env, policy, 0)]
    names = list(seen[0])
    terms = np.concatenate([np.column_stack(list(each.values())) for each in seen])
    tuned = np.array([policy.coefficients.get(name, 0.0) for name in names])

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
        stored = json.loads(COEFFICIENTS.read_text()) | {env_id: dict(zip(names, tuned.round(4), strict=True))}
        COEFFICIENTS.write_text(json.dumps(stored, indent=1) + "\n")
        print(f"Generation {generation + 1}: {rewards.mean():,.0f}", flush=True)


def directions(terms, rng):
    """Changes that spread the values by 1. Each fits white noise, so scales and correlations play no part."""
    spreads = np.where(terms.std(axis=0) > 1e-6, terms.std(axis=0), 1)
    standard = terms / spreads
    covariance = standard.T @ standard / len(terms) + RIDGE * np.eye(len(spreads))
    changes = np.linalg.solve(covariance, standard.T @ rng.standard_normal((len(terms), PAIRS))).T / spreads
    return changes / (terms @ changes.T).std(axis=0)[:, None]


if __name__ == "__main__":
    tune(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
