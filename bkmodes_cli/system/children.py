"""What a child process needs in order to import this very package."""

import os
import sys
from pathlib import Path


def python_path() -> str:
    folders = [entry for entry in sys.path if entry and isinstance(entry, str)]  # as `import` does
    return os.pathsep.join([*folders, str(Path(__file__).parents[2])])
