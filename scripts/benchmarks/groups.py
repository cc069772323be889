"""Whether latent classes reach published likelihoods, and find known groups."""

import csv
import json
import statistics
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .bench import BKMODES, Bench, call, clustering_seconds, print_table

LATENT = ("--model", "latent-class")
GENERATED = {"baskets": 8, "genotypes": 5}
SEEDS = range(3)


def listed(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        print(f"Skipped: {path.name} is not in --public.")
        return []
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def ari_of_latest(bench: Bench, data: Path, truth: str) -> float:
    line = ["evaluate", bench.work / "run", data, "--truth", truth, "--no-silhouette", "--json"]
    return json.loads(call([*BKMODES, *line]))["ari"]


def _published(bench: Bench) -> Iterator[list[Any]]:
    folder = bench.public / "latent-class"
    for case in listed(folder / "published.tsv"):
        result = bench.fit(folder / case["file"], case["k"], *LATENT, "--prior", 0, "--n-init", 20)
        wanted, ends = float(case["log_likelihood"]), result["start_log_likelihoods"]
        n_there = sum(end > wanted - 0.01 for end in ends)
        yield [case["file"], case["k"], wanted, f"{result['log_likelihood']:.4f}", n_there]


def _stepmix(codes: Any, k: int, truth: Any) -> tuple[float, float]:
    """The log-likelihood and ARI of the best of ten starts."""
    from sklearn.metrics import adjusted_rand_score
    from stepmix import StepMix

    settings = {"n_init": 10, "max_iter": 100, "progress_bar": 0, "random_state": 0}
    with warnings.catch_warnings(action="ignore"):  # of starts that did not converge
        model = StepMix(k, measurement="categorical", **settings).fit(codes)
    return model.score(codes) * len(codes), adjusted_rand_score(truth, model.predict(codes))


def _labelled(bench: Bench) -> Iterator[list[Any]]:
    import pandas

    folder, store, aris = bench.public / "labelled", bench.work / "labelled.store", []
    for case in listed(folder / "recovery.tsv"):
        data, k, drop = folder / case["file"], int(case["k"]), ("--drop", "target")
        call([*BKMODES, "recode", data, *drop, "--bin", "auto", "-o", store, "--force"])
        codes, truth = np.load(store / "codes.npy").astype(int), pandas.read_table(data)["target"]
        theirs, their_ari = _stepmix(codes, k, truth)
        ours = bench.fit(data, k, *drop, *LATENT, "--prior", 0)["log_likelihood"]
        bench.fit(data, k, *drop)
        modes_ari = ari_of_latest(bench, data, "target")
        seconds = clustering_seconds(bench.fit(data, k, *drop, *LATENT))
        aris.append((modes_ari, their_ari, ari_of_latest(bench, data, "target")))
        ahead = f"{(ours - theirs) / -theirs:+.3%}"
        yield [
            data.name.partition(".")[0],
            k,
            *(f"{a:.3f}" for a in aris[-1]),
            f"{seconds:.2f}",
            ahead,
        ]
    if aris:
        yield [
            "mean",
            "",
            *(f"{statistics.fmean(own):.3f}" for own in zip(*aris, strict=True)),
            "",
            "",
        ]


def _generated(bench: Bench) -> Iterator[list[Any]]:
    data, drop = bench.work / "groups.csv", ("--drop", "truth")
    for kind, k in GENERATED.items():
        for ratio in (1, 10):
            modes, classes, chosen = [], [], []
            for seed in SEEDS:
                shape = ("--size-ratio", ratio, "--seed", seed)
                call([*BKMODES, "generate", kind, *shape, "-o", data, "--force"])
                for more, aris in (((), modes), (LATENT, classes)):
                    bench.fit(data, k, *drop, *more)
                    aris.append(ari_of_latest(bench, data, "truth"))
                chosen.append(str(bench.fit(data, "auto", *drop, *LATENT)["k"]))
            yield [kind, ratio, k, f"{max(modes):.3f}", f"{min(classes):.3f}", ", ".join(chosen)]


def run(bench: Bench) -> None:
    print_table(["data", "K", "published", "bkmodes", "starts that reach it"], _published(bench))
    headings = ["K-Modes", "StepMix", "latent classes", "seconds", "likelihood against StepMix"]
    print_table(["data", "K", *headings], _labelled(bench))
    headings = ["size ratio", "K", "K-Modes, best", "latent classes, worst", "-k auto"]
    print_table(["generated", *headings], _generated(bench))
