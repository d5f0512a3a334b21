import os
import subprocess
import sys
from pathlib import Path

import pytest

import dphmm
from dphmm._storage import locked

OLD = Path(__file__).parent / "data" / "version-1.dphmm"
STALLING_SAVE = """
import sys
import numpy as np
import dphmm

write_array = np.lib.format.write_array

def stall(member, array, **options):
    write_array(member, array, **options)
    print("halfway", flush=True)
    sys.stdin.read()

# The values are more than a file's buffer holds, so they reach the disk.
fit = dphmm.fit(np.random.default_rng(0).normal(size=50_000), "normal", draws=3, rng=0)
np.lib.format.write_array = stall
fit.save(sys.argv[1])
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and modes")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "fit").write_bytes(OLD.read_bytes())
    return tmp_path / "fit"


def test_a_killed_save_leaves_the_old_file_whole(path):
    command = [sys.executable, "-c", STALLING_SAVE, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        said = child.stdout.readline()
        child.kill()
    assert said.strip() == b"halfway"
    (partial,) = path.parent.glob(".dphmm-*.tmp")
    assert partial.stat().st_size > 300_000
    with locked(str(path.with_name("another")), "in use"):
        assert partial.exists()
    with locked(str(path), "in use"):
        assert not partial.exists()
    assert path.read_bytes() == OLD.read_bytes()


def test_a_failed_save_leaves_nothing_behind(path, quick_fit, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space") as caught:
        quick_fit([1.0, 2.0]).save(path)
    assert caught.value.filename == str(path)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == OLD.read_bytes()


@posix
def test_a_link_and_the_permissions_are_kept(path, quick_fit):
    path.chmod(0o600)
    link = path.with_name("link")
    link.symlink_to(path)
    quick_fit([1.0, 2.0]).save(link)
    assert link.is_symlink()
    assert dphmm.load(path).n == 2
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.skipif(os.name != "posix" or os.geteuid(), reason="only root can give a file away")
def test_the_owner_and_the_group_are_kept(path, quick_fit):
    os.chown(path, 1234, 5678)
    quick_fit([1.0, 2.0]).save(path)
    assert dphmm.load(path).n == 2
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 5678)


@posix
def test_an_open_stream_is_continued(path, quick_fit):
    fit, log = quick_fit([1.0, 2.0]), path.with_name("log")
    fit.save(path)
    log.write_bytes(b"earlier")
    with log.open("ab") as stream:
        fit.save(f"/dev/fd/{stream.fileno()}")
    assert log.read_bytes() == b"earlier" + path.read_bytes()


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot open a folder")
def test_the_folder_is_synced_after_the_rename(tmp_path, monkeypatch):
    synced, target = [], tmp_path / "file"

    def note(descriptor):
        synced.append((os.path.samestat(os.fstat(descriptor), tmp_path.stat()), target.exists()))

    monkeypatch.setattr(os, "fsync", note)
    with dphmm._storage.replacing(target) as file:
        file.write(b"whole")
    assert synced == [(False, False), (True, True)]
