"""Write files so that an interruption or a full disk spoils none that were there."""

from __future__ import annotations

import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from bayesrel.errors import InputError


def write_atomically(contents: Mapping[Path, bytes]) -> None:
    """Every file is written in full beside its place before any takes it."""
    drafts = {path: path.with_name(f".{path.name}.{secrets.token_hex(4)}.part") for path in contents}
    begun = []
    try:
        for path, draft in drafts.items():
            if path.is_dir():
                raise InputError(f"Cannot write {path}: it is a folder. Choose another name.")
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as file:
                begun.append(draft)
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Free some space, close the file if it is open "
            "elsewhere, or choose another folder."
        ) from None
    finally:
        for draft in begun:
            draft.unlink(missing_ok=True)


def require_writable(folder: Path) -> None:
    """Refuse before long work, not after it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))  # noqa: PTH110
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        problem = "may not be written to" if nearest.is_dir() else "is a file, not a folder"
        raise InputError(f"Cannot write to {folder}: {nearest} {problem}. Choose another folder.")
