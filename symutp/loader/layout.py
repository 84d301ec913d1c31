"""Where the package's own files are, in a checkout or installed."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
CHECKOUT = None if (PACKAGE / "templates").is_dir() else PACKAGE.parent
TEMPLATES = (CHECKOUT or PACKAGE) / "templates"
HEADER_SUFFIXES = (".h", ".pxd", ".pxi")


def files_under(root: Path, suffixes: str | tuple[str, ...] = "") -> list[Path]:
    """Return the source files below a folder in a fixed order, leaving out hidden and generated ones."""
    files = []
    for folder, subfolders, names in os.walk(root):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith(("_", ".")))
        parent = Path(folder)
        files += [parent / name for name in sorted(names) if name.endswith(suffixes) and not name.startswith(".")]
    return files
