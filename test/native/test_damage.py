"""A cache entry that is damaged, or was made by other tools, is built again."""

import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from intersection_pdip.native import library, toolchain
from intersection_pdip.native.cache import cached
from intersection_pdip.native.seal import SEAL
from intersection_pdip.native.sources import sources
from intersection_pdip.scenario import load_scenario
from intersection_pdip.scenario.conflicts import swept_conflicts
from intersection_pdip.scenario.types import Movement
from intersection_pdip.solver import center_kernels, vehicle_work

ROOT = Path(__file__).parents[2]
CONTENT = b"0123456789" * 100
DAMAGES = {
    "cut off": lambda file: os.truncate(file, file.stat().st_size // 2),
    "empty": lambda file: os.truncate(file, 0),
    "zeroed": lambda file: file.write_bytes(bytes(file.stat().st_size)),
    "one byte": lambda file: file.write_bytes(file.read_bytes().replace(b"1", b"2", 1)),
    "missing": Path.unlink,
    "a folder": lambda file: (file.unlink(), file.mkdir()),
    "empty JSON": lambda file: file.write_text("{}"),
    "other JSON": lambda file: file.write_text("[1]"),
}
START = """
import sys
from intersection_pdip.model.compiled import Model
print(Model("lagged_acceleration", {}).max_speed, "llvmlite" in sys.modules)
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("INTERSECTION_PDIP_CACHE", str(tmp_path / "cache"))
    yield tmp_path / "cache"
    toolchain.versions.cache_clear()


def fill(folder):
    (folder / "inner").mkdir()
    (folder / "inner" / "file1").write_bytes(CONTENT)


@pytest.mark.parametrize("victim", ["inner/file1", SEAL])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_entry_is_built_again_once(damage, victim):
    built = []
    DAMAGES[damage](cached("entry", [b"source"], fill) / victim)
    for _ in range(2):
        folder = cached("entry", [b"source"], lambda folder: built.append(fill(folder)))
    assert (len(built), (folder / "inner/file1").read_bytes()) == (1, CONTENT)


def test_a_file_or_another_entry_in_an_entrys_place_is_replaced():
    folder = cached("entry", [b"source"], fill)
    shutil.rmtree(folder)
    folder.touch()
    assert (cached("entry", [b"source"], fill) / "inner/file1").exists()
    shutil.rmtree(folder)
    cached("entry", [b"other"], lambda folder: None).rename(folder)
    assert (cached("entry", [b"source"], fill) / "inner/file1").exists()


def test_an_entry_is_on_the_disk_before_it_gets_its_name(cache, monkeypatch):
    flushed = {}

    def note(descriptor):
        flushed[os.fstat(descriptor).st_ino] = any(p.is_dir() for p in cache.glob("entry-*"))

    monkeypatch.setattr(os, "fsync", note)
    folder = cached("entry", [b"source"], fill)
    before = {path.stat().st_ino: False for path in (folder, *folder.rglob("*"))}
    assert flushed == before | {cache.stat().st_ino: True}


@pytest.mark.skipif(not toolchain.linker(), reason="needs a linker")
def test_a_process_starts_on_a_cut_off_library_without_importing_the_compiler(cache):
    def start():
        return subprocess.check_output([sys.executable, "-c", START], cwd=ROOT, text=True)

    start()
    (file,) = cache.glob("model-*/kernels.so")
    os.truncate(file, 4096)
    assert start() == "40.0 False\n"


@pytest.mark.parametrize("damage", ["cut off", "one byte", "empty JSON"])
def test_damaged_conflicts_are_computed_again(damage, cache):
    routes = load_scenario(ROOT / "config" / "turns.yaml").junction.routes
    first, *others = (Movement(name, 4.1, 1.7) for name in routes)
    shutil.rmtree(cache, ignore_errors=True)
    conflict = swept_conflicts(routes)
    expected = [conflict(first, other) for other in others]
    (file,) = cache.glob("conflicts-*/limits.json")
    whole = file.read_bytes()
    DAMAGES[damage](file)
    conflict = swept_conflicts(routes)
    assert [conflict(first, other) for other in others] == expected
    assert file.read_bytes() == whole


@pytest.mark.parametrize("tool", ["llvmlite", "numpy", "--version", "-Wl,--version"])
def test_another_version_of_a_tool_gets_another_entry(tool, tmp_path, monkeypatch):
    def entry(version):
        (tmp_path / "cc").write_text(f'#!/bin/sh\n[ "$1" = "{tool}" ] && echo {version}\n')
        (tmp_path / "cc").chmod(0o755)
        monkeypatch.setattr(metadata, "version", lambda name: version if name == tool else "0")
        toolchain.versions.cache_clear()
        return library.compiled("entry", [b"source"], fill)

    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(library, "addresses", lambda folder: folder)
    assert entry("1") == entry("1") != entry("2")


def test_the_key_holds_a_module_that_gives_a_kernel_only_constants():
    assert vehicle_work.__name__ in sources(center_kernels)
    assert not any("vehicle_kernels" in name for name in sources(center_kernels))
