"""Where the package's own files are, in a checkout or installed."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
CHECKOUT = None if (PACKAGE / "templates").is_dir() else PACKAGE.parent
TEMPLATES = (CHECKOUT or PACKAGE) / "templates"


def generator_files() -> list[Path]:
    """Return every file that has a say in generated source, in a fixed order."""
    files = []
    for stage in (PACKAGE / "catalogue", PACKAGE / "derive", PACKAGE / "codegen", TEMPLATES):
        for folder, subfolders, names in os.walk(stage):
            subfolders[:] = sorted(name for name in subfolders if name != "__pycache__")
            files += [Path(folder, name) for name in sorted(names) if not name.startswith(".")]
    return files
