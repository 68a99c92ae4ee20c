"""Tunes the paper's algorithm with Optuna. Each trial is a batch, and all are nested under one MLflow run."""

import argparse
import csv
import statistics

import mlflow
import optuna

import bapga


def mean_saving(trial, options):
    """Return the share of greedy's avoidable cost that the trial's settings save, over all instances and seeds."""
    paper = bapga.PaperConfig(
        crossover=trial.suggest_float("crossover", 0.3, 1),
        mutation=trial.suggest_float("mutation", 0.02, 0.9),
        elites=trial.suggest_int("elites", 2, 100),
    )
    config = bapga.Config(name=f"trial {trial.number}", algorithm="paper", generations=options.generations, paper=paper)
    out = f"results/tuning/trial-{trial.number}"
    batch = bapga.solve_batch(options.instances, config, seeds=options.seeds, out=out, backend=options.backend)
    with batch.summary.open(encoding="utf-8-sig") as file:
        saving = statistics.fmean(float(row["avoidable_saving"] or 0) for row in csv.DictReader(file))
    mlflow.log_metric("avoidable_saving", saving, step=trial.number)
    return saving


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+")
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--generations", type=int, default=300)
    parser.add_argument("--backend", default="local")
    options = parser.parse_args()
    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    mlflow.set_experiment("tuning")
    with mlflow.start_run(run_name="tuning"):
        study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0))
        study.optimize(lambda trial: mean_saving(trial, options), n_trials=options.trials)
        mlflow.log_params({f"best {name}": value for name, value in study.best_params.items()})
    print(f"Trial {study.best_trial.number} saves most, {study.best_value:.1%}, with {study.best_params}")


if __name__ == "__main__":
    main()
