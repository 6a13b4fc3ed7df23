"""Write files so that an interruption, a full disk or another writer spoils none that were there."""

from __future__ import annotations

import hashlib
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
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
        try:
            for path, draft in drafts.items():
                draft.replace(path)
        except KeyboardInterrupt:
            # Too late to stop: old and new files must not be left side by side.
            for path, draft in drafts.items():
                with suppress(FileNotFoundError):
                    draft.replace(path)
            raise
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Free some space, close the file if it is open "
            "elsewhere, or choose another folder."
        ) from None
    finally:
        for draft in begun:
            draft.unlink(missing_ok=True)


@contextmanager
def turn_at(path: Path) -> Iterator[None]:
    """Wait until no other thread or process is changing this file, and keep them waiting meanwhile."""
    from filelock import FileLock  # It is slow to import.

    path = path.resolve()
    lock = FileLock(path.with_name(f".{path.name}.lock"), mode=0o666, is_singleton=True)
    try:
        lock.acquire()
    except OSError as error:
        raise InputError(f"Cannot lock {path}: {error.strerror or error}. Choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


class Origin:
    """The file that something was read from. It is replaced only if nobody else has changed it since."""

    def __init__(self, path: Path, contents: bytes) -> None:
        self._path, self._digest = path.resolve(), hashlib.sha256(contents).digest()

    def write(self, contents: Mapping[Path, bytes]) -> None:
        own = [part for path, part in contents.items() if path.resolve() == self._path]
        if not own or not self._path.parent.is_dir():
            return write_atomically(contents)
        with turn_at(self._path):
            held = self._path.read_bytes() if self._path.is_file() else own[0]
            if held != own[0] and hashlib.sha256(held).digest() != self._digest:
                raise InputError(
                    f"{self._path} has changed since this fit was loaded from it, and that change would be "
                    "lost. Load it again and repeat the update, or save under another name."
                )
            write_atomically(contents)
            self._digest = hashlib.sha256(own[0]).digest()
        return None


def require_writable(folder: Path) -> None:
    """Refuse before long work, not after it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))  # noqa: PTH110
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        problem = "may not be written to" if nearest.is_dir() else "is a file, not a folder"
        raise InputError(f"Cannot write to {folder}: {nearest} {problem}. Choose another folder.")
