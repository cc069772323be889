"""`report` for a sweep: its tables, its figures and the tasks that are left."""

import importlib.util
from pathlib import Path

from bkmodes_cli.documents import Document
from bkmodes_cli.engine.system.files import write_whole
from bkmodes_cli.progress import Progress
from bkmodes_cli.results.runs.sweep_files import array_spec
from bkmodes_cli.terminal import table

from . import figures
from . import sweep_summary as sweep

MAX_FAILURES = 10


def report_sweep(directory: Path, progress: Progress) -> tuple[Document, list[str]]:
    summary, can_draw = sweep.summarise(directory), importlib.util.find_spec("matplotlib")
    lines, markdown, suggested = [], [], {}
    files = [directory / "summary.csv", directory / "summary.md"]
    for data, runs in summary.by_data().items():
        suggestion = sweep.explanation_of(runs).suggest_k(runs)
        suggested[data] = suggestion and suggestion.k
        remarks = sweep.footnotes(runs) + ([suggestion.text] if suggestion else [])
        lines += [
            data,
            *table(sweep.headings(runs), sweep.paper_rows(runs), "rlrrrr"),
            *remarks,
            "",
        ]
        markdown += [f"## {sweep.markdown_text(data)}", "", *sweep.markdown_table(runs), ""]
        markdown += [f"{sweep.markdown_text(remark)}\n" for remark in remarks]
        files += figures.draw(directory, data, runs, suggestion) if can_draw else []
    if not can_draw:
        progress.say("Figures need matplotlib: install bkmodes with its `plot` extra.")
    rerun = array_spec([task["task"] for task in summary.unfinished])
    failed = [task for task in summary.unfinished if task["error"]]
    lines += [f"Task {t['task']} ({t['name']}) failed: {t['error']}" for t in failed[:MAX_FAILURES]]
    if rerun:
        counts = f"{len(summary.unfinished) - len(failed)} missing, {len(failed)} failed"
        lines.append(f"Unfinished tasks ({counts}): --array={rerun}")
        markdown.append(lines[-1])
    write_whole(files[0], sweep.summary_csv(summary).encode(errors="replace"))
    write_whole(files[1], "\n".join(markdown).encode(errors="replace"))
    lines.append(f"Wrote {', '.join(path.name for path in files)} in {directory}")
    document: Document = {"runs": summary.runs, "unfinished": summary.unfinished, "array": rerun}
    document |= {"suggested_k": suggested, "files": [str(path) for path in files]}
    return document, lines
