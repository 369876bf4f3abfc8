"""Where compiled kernels are kept between runs."""

from __future__ import annotations

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from platformdirs import user_cache_path

from instances.notes import note


def cache_root() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("cocharge"))


def is_kept() -> bool:
    """Whether what is compiled now will be there for another process."""
    return _is_writable(cache_root())


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def keep_on_disk(dispatcher: Any) -> None:
    """Give a kernel a cache that survives damage, or failing that Numba's ordinary one."""
    folder = cache_folder(Path(dispatcher.py_func.__code__.co_filename).parent)
    if folder is None:
        return
    # Numba reads its global setting only here, so other users of Numba are not affected.
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
        _check_files(dispatcher._cache)
    except (AttributeError, ImportError, TypeError):  # Numba's private classes have changed
        pass
    finally:
        numba.config.CACHE_DIR = before


@cache
def _note_unwritable(root: Path) -> None:
    note(f"cannot keep compiled code in {root}; set NUMBA_CACHE_DIR to a writable folder")


@cache
def cache_folder(source_folder: Path) -> Path | None:
    """A writable folder outside the install, named for the kernels' source, or None.

    Numba notices a change only in a kernel's own file, not in the files it calls into. Naming
    the folder for all the files beside it keeps stale machine code from ever being loaded.
    """
    shared = [Path(__file__).with_name(name) for name in ("compiled.py", "references.py")]
    sources = b"".join(path.read_bytes() for path in [*sorted(source_folder.glob("*.py")), *shared])
    root = cache_root()
    folder = root / hashlib.sha256(sources).hexdigest()[:16]
    if not _is_writable(folder):
        _note_unwritable(root)
        return None
    return folder


def _check_files(kept: Any) -> None:
    """Wrap the three methods by which Numba reads and writes a kernel's index and machine code.

    A file that a power cut damaged then counts as absent, and a full disk costs only the cache.
    """
    from numba.core.serialize import dumps

    files, root = kept._cache_file, Path(kept.cache_path).parents[1]
    load_index: Callable[[], dict[Any, str]] = files._load_index
    save, load = files.save, files.load

    def checked_index() -> dict[Any, str]:
        try:
            return load_index()
        except Exception:  # unpickling damaged bytes can raise anything
            return {}

    def save_with_digest(key: Any, data: Any) -> None:
        content = dumps((key, data))
        try:
            save(key, (hashlib.sha256(content).digest(), content))
        except OSError:
            _note_unwritable(root)

    def checked_load(key: Any) -> Any:
        # Damaged machine code can still unpickle, and would then crash or compute nonsense. The
        # key is kept with it, since a rebuilt index may give an old file to another signature.
        try:
            digest, content = load(key)
            if digest == hashlib.sha256(content).digest():
                saved_key, data = pickle.loads(content)
                return data if saved_key == key else None
        except Exception:
            pass
        return None

    files._load_index, files.save, files.load = checked_index, save_with_digest, checked_load
