"""bkmodes report"""

import importlib.util
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bkmodes_cli.errors import InputError

from .console import Console, shorten, table
from .options import Force, OutputFlags

MOST_CLUSTERS = 12
MOST_FAILURES = 10


def report(
    directory: Annotated[Path, Argument(metavar="RUN_OR_SWEEP_DIR", readable=False)],
    *,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="For a run; RUN/report.html by default."),
    ] = None,
    force: Force = False,
    flags: OutputFlags,
) -> None:
    """Explain a run in an HTML page, or sum up a sweep in tables and figures."""
    from bkmodes_cli.results.run import RESULT
    from bkmodes_cli.results.sweep import MANIFEST

    console = Console(flags.quiet, flags.json)
    if (directory / MANIFEST).exists():
        if output:
            raise InputError("A sweep's report goes into its own directory. Leave out -o.")
        _report_sweep(directory, console)
    elif (directory / RESULT).exists():
        _report_run(directory, output, force, console)
    else:
        raise InputError(
            f"{directory} is neither a run nor a sweep. Give what `fit` or `sweep` wrote."
        )


def _report_run(run: Path, output: Path | None, force: bool, console: Console) -> None:
    from bkmodes_cli.results.report import Report
    from bkmodes_cli.results.run import REPORT
    from bkmodes_cli.system.staging import staged_file

    found, target = Report(run), output or run / REPORT
    with staged_file(target, force or not output) as path:
        path.write_text(found.html(), encoding="utf-8", errors="replace")
    clusters = [
        {key: cluster[key] for key in ("cluster", "size", "share", "sd")}
        | {"traits": [trait._asdict() for trait in found.traits(cluster)]}
        for cluster in found.clusters
    ]
    document = {"report": str(target), "clusters": clusters}
    console.result(document, lambda: _run_lines(found.result, clusters, target))


def _run_lines(result: dict[str, Any], clusters: list[Any], target: Path) -> Iterator[str]:
    def traits(cluster: Any) -> str:
        return "; ".join(
            f"{shorten(t['column'], 16)} = {shorten(t['value'], 22)} "
            f"({t['share']:.0%} vs {t['overall']:.0%})"
            for t in cluster["traits"][:2]
        )

    yield f"{result['k']:,} clusters of {result['n_rows']:,} rows, SD {result['sd']:.4f}"
    yield from (f"warning: {text}" for text in result["warnings"])
    rows = [
        [str(c["cluster"]), f"{c['size']:,.0f}", f"{c['sd']:.2f}", traits(c)]
        for c in clusters[:MOST_CLUSTERS]
    ]
    yield from table(["cluster", "size", "SD", "sets it apart (here vs overall)"], rows, "rrrl")
    if result["k"] > MOST_CLUSTERS:
        yield f"... and {result['k'] - MOST_CLUSTERS:,} smaller clusters"
    yield f"Wrote {target}"


def _report_sweep(directory: Path, console: Console) -> None:
    from bkmodes_cli.results import elbow, figures, sweep
    from bkmodes_cli.system.files import write_whole

    summary, can_draw = sweep.summarise(directory), importlib.util.find_spec("matplotlib")
    lines, markdown, suggested = [], [], {}
    files = [directory / "summary.csv", directory / "summary.md"]
    for data, runs in summary.by_data().items():
        suggestion = elbow.suggest(elbow.lowest_sd(runs))
        suggested[data] = suggestion and suggestion.k
        remarks = sweep.footnotes(runs) + ([suggestion.text] if suggestion else [])
        lines += [data, *table(sweep.HEADINGS, sweep.paper_rows(runs), "rlrrrr"), *remarks, ""]
        markdown += [f"## {sweep.markdown_text(data)}", "", *sweep.markdown_table(runs), ""]
        markdown += [f"{sweep.markdown_text(remark)}\n" for remark in remarks]
        files += figures.draw(directory, data, runs, suggestion) if can_draw else []
    if not can_draw:
        console.say("Figures need matplotlib: install bkmodes with its `plot` extra.")
    rerun = sweep.array_spec([task["task"] for task in summary.unfinished])
    failed = [task for task in summary.unfinished if task["error"]]
    lines += [
        f"Task {t['task']} ({t['name']}) failed: {t['error']}" for t in failed[:MOST_FAILURES]
    ]
    if rerun:
        counts = f"{len(summary.unfinished) - len(failed)} missing, {len(failed)} failed"
        lines.append(f"Unfinished tasks ({counts}): --array={rerun}")
        markdown.append(lines[-1])
    write_whole(files[0], sweep.summary_csv(summary).encode(errors="replace"))
    write_whole(files[1], "\n".join(markdown).encode(errors="replace"))
    lines.append(f"Wrote {', '.join(path.name for path in files)} in {directory}")
    document = {"runs": summary.runs, "unfinished": summary.unfinished, "array": rerun}
    document |= {"suggested_k": suggested, "files": [str(path) for path in files]}  # type: ignore[dict-item]
    console.result(document, lambda: lines)
