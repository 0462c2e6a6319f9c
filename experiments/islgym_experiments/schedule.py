"""An episode's links as CSV, for routing simulators."""

import csv
import io

import islgym
from islgym.envs import link_env
from islgym.output import COLUMNS, link_rows, when
from islgym_experiments.policies import make_policy
from islgym_experiments.reports.labels import for_spreadsheet


def schedule_csv(scenario: islgym.Scenario, policy: str, seed: int, network: str | None) -> str:
    env, text = link_env(islgym.make(scenario)), io.StringIO()
    cell_of = {name: for_spreadsheet(name) for name in env.simulator.names}
    writer = csv.DictWriter(text, COLUMNS)
    writer.writeheader()
    for _ in islgym.rollout(env, make_policy(policy, env, network), seed):
        shot = env.snapshot()
        time = when(env.simulator, shot)
        for row in link_rows(env.simulator, shot):
            writer.writerow(time | row | {column: cell_of[row[column]] for column in ("name_a", "name_b")})
    return text.getvalue()
