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

FIELDS = ("task", "data", "k", "method", "seed", "cost", "sd", "iterations", "converged", "seconds")
HEADINGS = ("K", "method", "set", "SD", "iterations", "time, s")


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
            seconds = sum(result["seconds"][phase] for phase in ("init", "kmodes", "refine"))
            known = {**result, **task, "task": number, "seconds": round(seconds, 6)}
            shared = any("reused" in note for note in result["notes"])
            entry = {field: known[field] for field in FIELDS}
            summary.runs.append({**entry, "run": f"{RUNS}/{task['name']}", "shared": shared})
    return summary


def array_spec(numbers: list[int]) -> str:
    """As sbatch --array takes it: 0,3-5."""
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in group] for _, group in groups)
    return ",".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def summary_csv(summary: Summary) -> str:
    fields = (*FIELDS, "run")
    rows = ([str(run[field]) for field in fields] for run in summary.runs)
    return "".join(map(csv_line, (fields, *rows)))


def paper_rows(runs: list[Document]) -> list[list[str]]:
    """Under HEADINGS. A method's seeds are its sets, numbered from 1 if it has several."""
    rows = []
    for (k, method), group in itertools.groupby(runs, lambda run: (run["k"], run["method"])):
        sets = list(group)
        for i, run in enumerate(sets, 1):
            passes = f"{run['iterations']}{'' if run['converged'] else '+'}"
            seconds = f"{run['seconds']:.2f}{'*' * run['shared']}"
            rows.append(
                [str(k), method, str(i) * (len(sets) > 1), f"{run['sd']:.4f}", passes, seconds]
            )
    return rows


def footnotes(runs: list[Document]) -> list[str]:
    shared = ["* without the bisection, which a larger K had done; --time-each times it too."]
    stopped = ["+ stopped at --max-iter, before converging."]
    return shared * any(r["shared"] for r in runs) + stopped * any(not r["converged"] for r in runs)


def markdown_text(text: str) -> str:
    return "".join(f"\\{c}" if c in "\\`*_[]<>|&#" else c for c in " ".join(text.split()))


def markdown_table(runs: list[Document]) -> list[str]:
    rows = [HEADINGS, *([markdown_text(cell) for cell in row] for row in paper_rows(runs))]
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return [lines[0], "|--:|---|--:|--:|--:|--:|", *lines[1:]]
