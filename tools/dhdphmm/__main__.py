"""Repeat the DHDPHMM paper's experiments: print Markdown tables and draw its figures.

CORPUS holds `train` and `dev`, each with `audio/` and `phones.ctm`. Or it holds those two
itself, and every fourth recording is held out. Needs the `tools` extra.
"""

import argparse
import dataclasses
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

from tools.dhdphmm import pictures, synthetic
from tools.dhdphmm.speech import Bench
from wfst_lm.acoustic.hdphmm.hmm import Sequences
from wfst_lm.acoustic.hdphmm.sampler import Sampler, gaussian_prior
from wfst_lm.options.hmm import HmmOptions, Topology

DEFAULT = HmmOptions()
MODELS = {"LR DHDPHMM": DEFAULT, "LR HDP-HMM": HmmOptions(mixtures="separate"), "GMM-HMM": None}
CHAINS = 5


def synthetic_task(folder: Path, seed: int) -> None:
    task = synthetic.Task.draw(np.random.default_rng(seed))
    rows = [["reference", f"{task.score(synthetic.REFERENCE):.4f}", "", "4", "6", ""]]
    drawn = {"reference": synthetic.REFERENCE}
    for name, options in synthetic.MODELS.items():
        hmms = [task.learn(options, np.random.default_rng([seed, one])) for one in range(CHAINS)]
        scores = [task.score(hmm) for hmm in hmms]
        rows.append(
            [
                name,
                f"{np.mean(scores):.4f}",
                f"{np.std(scores):.4f}",
                f"{np.mean([len(hmm.initial) for hmm in hmms]):.1f}",
                f"{np.mean([len(hmm.means) for hmm in hmms]):.1f}",
                f"{sum(map(synthetic.has_reference_structure, hmms))} of {CHAINS}",
            ]
        )
        drawn[name] = hmms[0]
    header = ["model", "held-out nats a frame", "deviation", "states", "Gaussians", "recovered"]
    print_table(header, rows)
    pictures.draw_structures(drawn, folder / "phones-synthetic.png")


def models(bench: Bench, folder: Path) -> None:
    ours = bench.trial(DEFAULT)

    def row(name: str) -> list[object]:
        trial = bench.trial(MODELS[name])
        excess = (
            "" if trial is ours else f"{trial.error - ours.error:+.1f} ± {trial.margin(ours):.1f}"
        )
        errors = [f"{trial.error:.1f}", excess, f"{bench.recognition_error(trial.model):.1f}"]
        return [name, *errors, trial.states, trial.gaussians, f"{trial.seconds:.0f}"]

    header = ["model", "classification error, %", "difference", "recognition error, %"]
    print_table([*header, "states", "Gaussians", "CPU seconds"], map(row, MODELS))
    answers = [pair for rows in ours.answers for pair in rows]
    pictures.draw_confusions(answers, folder / "phones-confusions.png")


def topologies(bench: Bench, folder: Path) -> None:
    shapes = {name: HmmOptions(topology=name) for name in get_args(Topology)}
    shapes["lr, maximum-likelihood final state"] = HmmOptions(final_state="maximum-likelihood")
    trials = {name: bench.trial(shape, every=16) for name, shape in shapes.items()}
    print_table(
        ["topology", "classification error, %", "states", "Gaussians"],
        ([name, f"{one.error:.1f}", one.states, one.gaussians] for name, one in trials.items()),
    )


def amounts(bench: Bench, folder: Path) -> None:
    trials = {
        name: [bench.trial(shape, every) for every in (16, 4, 1)] for name, shape in MODELS.items()
    }
    ours = trials["LR DHDPHMM"]
    minutes = [trial.minutes for trial in ours]
    print_table(
        ["error, % (Gaussians)", *(f"{amount:.0f} minutes" for amount in minutes)],
        (
            [name, *(f"{one.error:.1f} ({one.gaussians})" for one in row)]
            for name, row in trials.items()
        ),
    )
    panels = {
        label: {
            name: (minutes, [getattr(one, field) for one in row]) for name, row in trials.items()
        }
        for label, field in {"classification error, %": "error", "Gaussians": "gaussians"}.items()
    }
    pictures.draw_curves(panels, "minutes of training speech", folder / "phones-amounts.png")
    drawn = {}
    for phone in ("A", "S"):  # The paper draws a vowel and a fricative.
        for model in (ours[0].model, ours[-1].model):
            slot = model.names.index(phone)
            title = f"{phone}, {model.example_counts[slot]:.0f} examples"
            drawn[title] = model.inventory.hmms[slot]
    pictures.draw_structures(drawn, folder / "phones-structures.png")


def sweep_time(bench: Bench, folder: Path) -> None:
    segments = max(bench.examples().segments.values(), key=len)
    sequences, limits = Sequences.of(segments), [2, 4, 8, 16, 32]
    generator, prior = np.random.default_rng(0), gaussian_prior(sequences.frames)

    def milliseconds(options: HmmOptions) -> float:
        sampler, times = Sampler(options, prior), []
        sample = sampler.start(sequences, generator)
        for _ in range(4):
            start = time.process_time()
            sample = sampler.sweep(sample, sequences, generator).sample
            times.append(time.process_time() - start)
        return 1000 * min(times)

    shared = [milliseconds(HmmOptions(max_states=limit)) for limit in limits]
    apart = HmmOptions(mixtures="separate", max_gaussians=DEFAULT.mixture_size)
    separate = [milliseconds(dataclasses.replace(apart, max_states=limit)) for limit in limits]
    curves = {"DHDPHMM": (limits, shared), "HDP-HMM": (limits, separate)}
    print_table(
        [f"limit on states ({len(sequences.frames):,} frames)", *map(str, limits)],
        ([f"{name}, ms", *map(round, times)] for name, (_, times) in curves.items()),
    )
    pictures.draw_curves(
        {"ms a sweep": curves}, "limit on states", folder / "phones-sweep-time.png"
    )


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def main() -> None:
    on_speech = {one.__name__: one for one in (models, topologies, amounts, sweep_time)}
    names = ["synthetic", *on_speech]
    parser = argparse.ArgumentParser("python -m tools.dhdphmm", description=__doc__)
    parser.add_argument("corpus", type=Path, metavar="CORPUS")
    parser.add_argument("-o", "--output", type=Path, required=True, help="a folder for the figures")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        if "synthetic" in arguments.only:
            synthetic_task(arguments.output, arguments.seed)
        if chosen := [on_speech[name] for name in arguments.only if name in on_speech]:
            bench = Bench(arguments.corpus, arguments.seed)
            for experiment in chosen:
                experiment(bench, arguments.output)


if __name__ == "__main__":
    main()
