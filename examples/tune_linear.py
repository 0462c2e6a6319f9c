"""Tune the coefficients of the baseline `linear` on the validation split, by an evolution strategy.

    python examples/tune_linear.py islgym/Traffic-v0 baselines/islgym_baselines/linear.json 60

It goes on from the coefficients in the file for so many generations, and writes them back after each. A change and its
mirror image play the same episode, so that the luck of the episode cancels.
"""

import json
import sys
from pathlib import Path

import numpy as np

import islgym
import islgym_baselines

PAIRS = 10  # in a generation
EPOCHS = 24
SPREAD = 0.06  # of a change in a coefficient, in units of the term's own spread
RATE = 0.03


def tune(env_id, file, generations, seed=0, epochs=EPOCHS):
    env = islgym.make(env_id, split="validation", epochs=epochs)
    stored = json.loads(file.read_text())
    kind = "free" if env.unwrapped.layout.terminals else "sided"
    policy = islgym_baselines.make("linear", env, coefficients=stored[kind])
    *_, last = islgym.rollout(env, policy, 0)
    terms = policy.terms(last.observation)
    # A term counts by its spread among the links to which it applies, so that one step suits all.
    up = terms["one if up"] > 0
    spreads = {name: term[up].std() if name.endswith("if up") else term.std() for name, term in terms.items()}
    units = {name: max(spread, 0.25) for name, spread in spreads.items() if spread > 0 or name.startswith("one")}
    # Terms are changed about their means. Otherwise every change would also shift all values at once.
    means = {name: terms[name][up].mean() if name.endswith("if up") else terms[name].mean() for name in units}

    def coefficients(change):
        changed = {name: stored[kind].get(name, 0.0) for name in units}
        for (name, unit), step in zip(units.items(), change, strict=True):
            changed[name] += step / unit
            if not name.startswith("one"):
                changed["one if up" if name.endswith("if up") else "one"] -= step / unit * means[name]
        return changed

    def reward(change, episode):
        policy.coefficients = coefficients(change)
        return np.mean([step.reward for step in islgym.rollout(env, policy, episode)])

    rng = np.random.default_rng(seed)
    momentum = np.zeros(len(units))
    for generation in range(generations):
        changes = rng.standard_normal((PAIRS, len(units)))
        episodes = rng.integers(10**6, size=PAIRS).tolist()
        rewards = np.array(
            [[reward(sign * SPREAD * z, n) for sign in (1, -1)] for z, n in zip(changes, episodes, strict=True)]
        )
        gains = np.log(rewards[:, 0] / rewards[:, 1])
        momentum = 0.5 * momentum + gains @ changes / PAIRS / (np.sqrt(np.mean(gains**2)) or 1)
        tuned = coefficients(RATE * min(1, 2 * (1 - generation / generations)) * momentum)
        stored = json.loads(file.read_text()) | {kind: {name: round(value, 4) for name, value in tuned.items()}}
        file.write_text(json.dumps(stored, indent=1) + "\n")
        print(f"Generation {generation + 1}: {rewards.mean():,.0f}", flush=True)


if __name__ == "__main__":
    tune(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
