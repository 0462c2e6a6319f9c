"""Tune the coefficients of the baseline `linear` on the validation split.

    python examples/tune_linear.py islgym/Mesh-v0 EPOCHS EPISODES SWEEPS GENERATIONS

It goes on from the coefficients that `linear` has for the id, and writes them into the baselines' linear.json. First
come sweeps of large steps along a few directions, each judged on the same episodes. Then an evolution strategy moves
all coefficients: a change and its antithetic one play the same episode, so that the luck of the episode cancels.
"""

import json
import sys

import numpy as np

import islgym
import islgym_baselines
from islgym_baselines.traffic.linear import COEFFICIENTS

PAIRS = 10  # in a generation
STEP = 0.5  # in a sweep: of the change in the values of the links with a chance, over the spread of those values
SPREAD = 0.3  # the same in a generation
RATE = 0.6  # the share of a generation's mean change that is kept
RIDGE = 0.1
SWEPT = ("one if up", "distance", "one", "lifetime", "lasts", "plane_angle", "stretch", "grid", "lifetime if up")
SCALED = (("bypass", "unblock"), ("carried", "congestion"), ("greater", "lesser"))


class Tuner:
    def __init__(self, env_id, epochs):
        self.env_id = env_id
        self.env = islgym.make(env_id, split="validation", epochs=epochs)
        self.policy = islgym_baselines.make("linear", self.env)
        self.rng = np.random.default_rng(0)
        seen = [self.policy.terms(step.observation) for step in islgym.rollout(self.env, self.policy, 0)][::3]
        self.names = list(seen[0])
        self.terms = np.concatenate([np.column_stack(list(each.values())) for each in seen])
        self.tuned = np.array([self.policy.coefficients.get(name, 0.0) for name in self.names])

    def reward(self, coefficients, episodes):
        """The first epochs are left out, since their links are those of the warm start."""
        self.policy.coefficients = dict(zip(self.names, coefficients, strict=True))
        return np.mean([[step.reward for step in islgym.rollout(self.env, self.policy, n)][3:] for n in episodes])

    def likely(self):
        """The terms of the links that have a chance, and the spread of their values."""
        values = self.terms @ self.tuned
        chosen = values >= np.median(values)
        return self.terms[chosen], values[chosen].std() or 1

    def sweep(self, episodes):
        best = self.reward(self.tuned, episodes)
        for change in self.coarse_changes():
            for sign in (1, -1):
                before = best
                while (tried := self.reward(self.tuned + sign * change, episodes)) > 1.001 * best:
                    self.tuned += sign * change
                    best = tried
                if best > before:
                    break
        return best

    def coarse_changes(self):
        """One term up or down at the same mean value, or a family of terms scaled."""
        terms, spread = self.likely()
        unit = np.eye(len(self.names))
        for column in [self.names.index(name) for name in SWEPT if name in self.names]:
            if self.names[column].startswith("one"):
                yield STEP * spread * unit[column]
            else:
                centred = unit[column] - terms[:, column].mean() * unit[self.names.index("one")]
                yield STEP * spread * centred / max(terms[:, column].std(), 0.1)
        for family in SCALED:
            yield 0.45 * self.tuned * [any(word in name for word in family) for name in self.names]

    def generation(self, rate):
        terms, spread = self.likely()
        changes = SPREAD * spread * directions(terms, self.rng)
        rewards = np.array(
            [
                [self.reward(self.tuned + sign * change, [episode]) for sign in (1, -1)]
                for change, episode in zip(changes, self.rng.integers(10**6, size=PAIRS).tolist(), strict=True)
            ]
        )
        gains = np.log(rewards[:, 0] / rewards[:, 1])
        self.tuned += rate * gains @ changes / PAIRS / (np.sqrt(np.mean(gains**2)) or 1)
        return rewards.mean()

    def save(self, stage, reward):
        coefficients = dict(zip(self.names, self.tuned.round(4), strict=True))
        stored = json.loads(COEFFICIENTS.read_text()) | {self.env_id: coefficients}
        COEFFICIENTS.write_text(json.dumps(stored, indent=1) + "\n")
        print(f"{stage}: {reward:,.0f}", flush=True)


def directions(terms, rng):
    """Changes that spread the values by 1. Each fits white noise, so scales and correlations play no part."""
    spreads = np.where(terms.std(axis=0) > 1e-6, terms.std(axis=0), 1)
    standard = terms / spreads
    covariance = standard.T @ standard / len(terms) + RIDGE * np.eye(len(spreads))
    changes = np.linalg.solve(covariance, standard.T @ rng.standard_normal((len(terms), PAIRS))).T / spreads
    return changes / (terms @ changes.T).std(axis=0)[:, None]


if __name__ == "__main__":
    epochs, episodes, sweeps, generations = map(int, sys.argv[2:])
    tuner = Tuner(sys.argv[1], epochs)
    for sweep in range(sweeps):
        tuner.save(f"Sweep {sweep + 1}", tuner.sweep(range(sweep * episodes, (sweep + 1) * episodes)))
    for number in range(generations):
        tuner.save(f"Generation {number + 1}", tuner.generation(RATE * min(1, 1.5 * (1 - number / generations))))
