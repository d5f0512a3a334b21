"""The monitors that each release saved go on as they did under it."""

import shutil

import pytest

import dphmm
from released import monitors, recorded, stored


@pytest.mark.parametrize(("folder", "name", "expected"), recorded("monitors"))
def test_a_monitor_resumes(folder, name, expected, tmp_path):
    monitor = dphmm.load(folder / f"{name}.dphmm")
    monitor.save(tmp_path / "again.dphmm")
    assert expected["alarms"]
    if (folder.parent.name, name) == ("0.2.0", "bursty"):
        # Sizes on ranks have been mended since: that release gave 90 for this step of 100.
        expected = expected | {"sizes": [[100, 64, 136]]}
    stored.assert_alike(monitors.resumed(name, monitor), expected)
    stored.assert_alike(monitors.resumed(name, dphmm.load(tmp_path / "again.dphmm")), expected)


@pytest.mark.parametrize(("folder", "name", "expected"), recorded("states"))
def test_the_command_resumes(folder, name, expected, tmp_path):
    state = shutil.copy(folder / f"{name}.dphmm", tmp_path)
    assert expected["alarms"]
    stored.assert_alike(monitors.resumed_command(name, state), expected)
