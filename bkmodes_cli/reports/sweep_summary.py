"""A sweep's runs, gathered into tables."""

import itertools
from pathlib import Path
from typing import NamedTuple

from bkmodes_cli import documents
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.spreadsheet import csv_line
from bkmodes_cli.runs.files import load_result
from bkmodes_cli.runs.sweep_files import FAILED, MANIFEST, RUNS
from bkmodes_cli.stopwatch import CLUSTERING

FIELDS = ("task", "data", "k", "method", "seed", "cost", "sd", "iterations", "converged", "seconds")
LIKELIHOOD_FIELDS = ("log_likelihood", "n_parameters", "bic", "aic", "icl", "entropy")


class Summary(NamedTuple):
    runs: list[Document]  # with FIELDS, `run` and `shared`
    unfinished: list[Document]  # with task, name and error (None if it is merely missing)

    def by_data(self) -> dict[str, list[Document]]:
        groups = itertools.groupby(self.runs, lambda run: run["data"])
        return {data: sorted(runs, key=lambda run: run["k"]) for data, runs in groups}


def summarise(directory: Path) -> Summary:
    remedy, summary = "Run the sweep again.", Summary([], [])
    manifest = documents.read_document(directory / MANIFEST, "sweep", remedy)
    with documents.damage_reported(directory / MANIFEST, remedy):
        for number, task in enumerate(manifest["tasks"]):
            run, failure = directory / RUNS / task["name"], directory / FAILED / task["name"]
            error = failure.read_text(errors="replace") if failure.exists() else None
            try:
                result = load_result(run) if run.exists() and not error else None
            except InputError as damage:
                result, error = None, str(damage)
            if result is None:
                summary.unfinished.append({"task": number, "name": task["name"], "error": error})
                continue
            seconds = sum(result["seconds"].get(phase, 0) for phase in CLUSTERING)
            known = {**result, **task, "task": number, "seconds": round(seconds, 6)}
            shared = any("reused" in note for note in result["notes"])
            entry = {field: known[field] for field in FIELDS}
            entry |= {field: result[field] for field in LIKELIHOOD_FIELDS if field in result}
            summary.runs.append({**entry, "run": f"{RUNS}/{task['name']}", "shared": shared})
    return summary


def have_likelihoods(runs: list[Document]) -> bool:
    return bool(runs) and all("bic" in run for run in runs)


def headings(runs: list[Document]) -> list[str]:
    scores = ["log-likelihood", "BIC"] if have_likelihoods(runs) else ["SD"]
    return ["K", "method", "set", *scores, "iterations", "time, s"]


def array_spec(numbers: list[int]) -> str:
    """As sbatch --array takes it: 0,3-5."""
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in group] for _, group in groups)
    return ",".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def summary_csv(summary: Summary) -> str:
    fields = (*FIELDS, "run", *(LIKELIHOOD_FIELDS if have_likelihoods(summary.runs) else ()))
    rows = ([str(run[field]) for field in fields] for run in summary.runs)
    return "".join(map(csv_line, (fields, *rows)))


def paper_rows(runs: list[Document]) -> list[list[str]]:
    """Under `headings`. A method's seeds are its sets, numbered from 1 if it has several."""
    rows, with_likelihoods = [], have_likelihoods(runs)
    for (k, method), group in itertools.groupby(runs, lambda run: (run["k"], run["method"])):
        sets = list(group)
        for i, run in enumerate(sets, 1):
            passes = f"{run['iterations']}{'' if run['converged'] else '+'}"
            seconds = f"{run['seconds']:.2f}{'*' * run['shared']}"
            scores = [f"{run['sd']:.4f}"]
            if with_likelihoods:
                scores = [f"{run['log_likelihood']:.2f}", f"{run['bic']:.2f}"]
            rows.append([str(k), method, str(i) * (len(sets) > 1), *scores, passes, seconds])
    return rows


def footnotes(runs: list[Document]) -> list[str]:
    shared = ["* without the bisection, which a larger K had done; --time-each times it too."]
    stopped = ["+ stopped at --max-iter, before converging."]
    return shared * any(r["shared"] for r in runs) + stopped * any(not r["converged"] for r in runs)


def markdown_text(text: str) -> str:
    return "".join(f"\\{c}" if c in "\\`*_[]<>|&#" else c for c in " ".join(text.split()))


def markdown_table(runs: list[Document]) -> list[str]:
    rows = [headings(runs), *([markdown_text(cell) for cell in row] for row in paper_rows(runs))]
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return [lines[0], "|--:|---|" + "--:|" * (len(rows[0]) - 2), *lines[1:]]
