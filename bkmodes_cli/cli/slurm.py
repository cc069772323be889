"""bkmodes slurm"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from bkmodes_cli.errors import InputError

from .console import Console
from .options import OutputFlags

TEMPLATES = Path(__file__).parent.parent / "jobs" / "slurm"
SUBMIT_SCRIPT = "submit-sweep"


def slurm(
    directory: Annotated[Path, Argument(metavar="DIR", help="Where to write them.")],
    flags: OutputFlags,
) -> None:
    """Write sbatch files for fits and sweeps, and a script that submits a sweep.

    Set the cores, memory and time in them. A file that you have edited is never replaced.
    """
    from bkmodes_cli.engine.system.files import write_whole

    templates = [*sorted(TEMPLATES.glob("*.sbatch")), TEMPLATES / SUBMIT_SCRIPT]
    contents = {directory / template.name: template.read_bytes() for template in templates}
    try:
        for path, content in contents.items():
            if path.exists() and not (path.is_file() and path.read_bytes() == content):
                raise InputError(
                    f"{path} already exists, with other content. Move it away, or choose another "
                    "directory."
                )
        directory.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            if not path.exists():
                write_whole(path, content)
        mode = (script := directory / SUBMIT_SCRIPT).stat().st_mode
        script.chmod(mode | (mode & 0o444) >> 2)  # whoever may read it may run it
    except OSError as error:
        reason = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"Cannot write in {directory}: {reason}. Choose another directory."
        ) from None
    document = {"directory": str(directory), "files": [*map(str, contents)]}
    summary = f"Wrote {', '.join(path.name for path in contents)} in {directory}"
    Console(flags.quiet, flags.json).result(document, lambda: [summary])
