"""Tune a recipe with Optuna (`pip install optuna`), on the validation split. Poor trials are stopped early.

python examples/tune.py runs/tuning
"""

from pathlib import Path

import optuna
import typer

import islgym_agents


def main(out: Path, env_id: str = "islgym/Paper-v0", base: str = "ppo-paper", trials: int = 12, steps: int = 4000):
    def objective(trial):
        recipe = {
            "base": base,
            "learning_rate": trial.suggest_float("learning_rate", 1e-3, 3e-2, log=True),
            "rounds": trial.suggest_int("rounds", 2, 16),
        }
        ratios = []

        def report(point):
            ratios.append(point.get("validation/over_grid") or point["validation/over_greedy"])  # over the reference
            trial.report(ratios[-1], point["step"])
            return not trial.should_prune()  # False stops the run

        run = out / f"trial-{trial.number}"
        islgym_agents.train(
            env_id, run, steps=steps, recipe=recipe, validate_every=steps // 4, callback=report, progress=False
        )
        if trial.should_prune():
            raise optuna.TrialPruned
        return max(ratios[1:])  # the run keeps that checkpoint

    pruner = optuna.pruners.MedianPruner(n_startup_trials=3, n_warmup_steps=1)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0), pruner=pruner)
    study.optimize(objective, trials)
    print(
        f"Best: {study.best_value:.4f} × the reference, by {out / f'trial-{study.best_trial.number}' / 'recipe.toml'}"
    )


if __name__ == "__main__":
    typer.run(main)
