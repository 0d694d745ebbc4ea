"""Replace one folder by another in a single step."""

import ctypes
import errno
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from pyepi.errors import DataError
from pyepi.warehouse import permissions

_CURRENT_FOLDER = -100
_EXCHANGE = 2


def staging_folder(target: Path) -> Path:
    """Beside the real target, which may be a link to another disk."""
    target = target.resolve()
    return target.with_name(f".{target.name}.new")


def _set_aside(target: Path) -> Path:
    return target.with_name(f".{target.name}.old")


def recover(target: Path) -> None:
    """Undo what a killed run left."""
    target = target.resolve()
    if _set_aside(target).exists() and not target.exists():
        _set_aside(target).rename(target)
    for folder in (staging_folder(target), _set_aside(target)):
        shutil.rmtree(folder, ignore_errors=True)


def swap(new: Path, target: Path) -> None:
    """Put `new` in the place of `target`. `recover` then removes the old folder."""
    target = target.resolve()
    permissions.open_to_readers(new, target)
    for path in (*new.iterdir(), new):
        sync(path)
    try:
        if not target.exists():
            new.rename(target)
        elif not _exchange(new, target):
            target.rename(_set_aside(target))
            new.rename(target)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise DataError(
            f"{target} could not be replaced ({error.strerror}). It must be a folder that can be "
            "renamed: not a mount point and, on Windows, with none of its files open."
        ) from None
    with suppress(OSError):
        sync(target.parent)


def sync(path: Path) -> None:
    """A full disk may show only now, and a power cut must not publish empty files."""
    if sys.platform == "win32" or path.is_symlink():
        return
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
    finally:
        os.close(descriptor)


def _exchange(one: Path, other: Path) -> bool:
    """Whether the system could exchange the two names atomically. NFS and Windows cannot."""
    if sys.platform == "win32":
        return False
    system, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
    if hasattr(system, "renameat2"):
        return not system.renameat2(_CURRENT_FOLDER, first, _CURRENT_FOLDER, second, _EXCHANGE)
    return hasattr(system, "renamex_np") and not system.renamex_np(first, second, _EXCHANGE)
