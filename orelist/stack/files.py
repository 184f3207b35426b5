"""Replace a small file in one step."""

import shutil
from pathlib import Path


def replace_text(path: Path, text: str) -> None:
    """Write a file so that a reader, or a crash, finds the old text or the new, never a part."""
    path = path.resolve()  # A symbolic link stays one.
    draft = path.with_name(f".{path.name}.new")
    draft.touch()
    if path.exists():
        shutil.copymode(path, draft)
    draft.write_text(text, encoding="utf-8", newline="")
    draft.replace(path)
