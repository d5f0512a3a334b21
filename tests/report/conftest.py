import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import dphmm


@pytest.fixture(scope="session")
def fits():
    """Three series move at c20, one at c10, one never does, and one fails."""
    labels, noise = [f"c{i}" for i in range(40)], np.random.default_rng(0).normal(size=(5, 40))
    moves = {"quiet": (0, 0), "b": (20, 30), "d": (10, -50), "a": (20, 15), "c": (20, 300)}
    series = {
        key: pd.Series((100 + own + size * (np.arange(40) >= at)).round(2), labels)
        for (key, (at, size)), own in zip(moves.items(), noise, strict=True)
    }
    with pytest.warns(match="failed"):
        return dphmm.fit_many(series | {"empty": []}, "normal", rng=1)


@pytest.fixture(scope="session")
def chromium():
    programs = [shutil.which(name) for name in ("chromium", "chromedriver")]
    if None in programs:
        stop = pytest.fail if os.environ.get("DPHMM_NEEDS_BROWSER") else pytest.skip
        stop("needs Debian's chromium and chromium-driver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = programs[0]
    # The sandbox refuses to start as root, and the browser has no business on the network.
    for flag in ("headless", "no-sandbox", "disable-dev-shm-usage", "window-size=1200,800"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(programs[1])) as driver:
        driver.get("about:blank")
        yield driver


@pytest.fixture
def opened(chromium, tmp_path):
    """Opens a result's report. It must ask for nothing else, and leave the console empty."""
    path = tmp_path / "report.html"

    def open_report(result):
        result.report(path)
        chromium.get_log("performance")
        chromium.get(path.as_uri())
        return chromium

    yield open_report
    assert chromium.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in chromium.get_log("performance")]
    asked = [x["params"] for x in events if x["method"] == "Network.requestWillBeSent"]
    assert {x["request"]["url"] for x in asked} - {"data:,"} == {path.as_uri()}
