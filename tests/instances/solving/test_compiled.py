"""The cache of machine code is used when it is whole, and only then."""

import runpy

import pytest
from numba.core import caching

from instances.solving.compiled import KERNELS

KERNEL = """
from instances.solving.compiled import entry

@entry
def triple(x):
    return 3 * x
"""

DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "text": lambda content: b"not a pickle\n",
    "a hole": lambda content: content[:60] + bytes(40) + content[100:],
}


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Define the kernel afresh, as a new process would, and call it. Did it have to compile?"""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "toy.py").write_text(KERNEL)

    def call():
        triple = runpy.run_path(str(tmp_path / "toy.py"), run_name=__name__)["triple"]
        assert triple(14) == 42
        return not KERNELS.pop().stats.cache_hits

    return call


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_and_mended(compiles, tmp_path, ending, damage):
    assert [compiles(), compiles()] == [True, False]
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_file_that_cannot_be_written_costs_only_the_cache(compiles, tmp_path, caplog):
    compiles()
    (file,) = tmp_path.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert compiles()
    assert f"cannot keep compiled code in {tmp_path / 'cache'};" in caplog.text


def test_the_ordinary_cache_serves_if_numbas_private_classes_change(
    compiles, tmp_path, monkeypatch
):
    class Renamed:
        def __init__(self, files):
            self.save, self.load = files.save, files.load

    original = caching.IndexDataCacheFile
    monkeypatch.setattr(caching, "IndexDataCacheFile", lambda **given: Renamed(original(**given)))
    assert [compiles(), compiles()] == [True, False]
    assert list((tmp_path / "cache").rglob("*.nbc"))
