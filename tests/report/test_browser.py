"""The page, driven in headless Chromium."""

import numpy as np
import pandas as pd
import pytest

import dphmm

LEFT, DOWN, END, ENTER, ESCAPE = "\ue012", "\ue015", "\ue010", "\ue007", "\ue00c"
HOSTILE = '</script><!--<script><img src=x onerror="document.title=1">&amp;$style'


def find(page, selector):
    return page.find_element("css selector", selector)


def texts(page, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(x => x.textContent)"
    return page.execute_script(script, selector)


def names(page):
    return " ".join(texts(page, "#rows .name"))


def test_sorting_and_filters(opened, fits):
    page = opened(fits)
    assert texts(page, "h1") == ["4 findings, in 4 of 5 series"]
    assert names(page) == "c d b a quiet empty"
    assert len(texts(page, "#rows svg")) == 5
    for column, expected in [
        ("name", "a b c d empty quiet"),
        ("name", "quiet empty d c b a"),
        ("time", "d c b a quiet empty"),
        ("change", "c b a d quiet empty"),
    ]:
        find(page, f"[value={column}]").click()
        assert names(page) == expected
    find(page, "#together button").click()
    assert names(page) == "c b a"
    find(page, "#together button").click()
    find(page, "#filter").send_keys("C10 fell")
    assert (names(page), texts(page, "#count")) == ("d", ["1 of 6 rows"])


def test_a_click_opens_the_plot_and_keys_move_on(opened, fits):
    page = opened(fits)
    assert not find(page, "#detail").is_displayed()
    find(page, "#row-2").click()
    values = fits["b"]._record.series.values
    assert find(page, "#name").text == "b"
    assert texts(page, "#sentences li")[0] in fits["b"].summary()
    assert "c0" in texts(page, "#plot text")

    from selenium.webdriver import ActionChains

    ActionChains(page, duration=0).move_to_element(find(page, "#plot .edge")).perform()
    assert texts(page, "#reading") == [f"c20: {values[20]:g}"]
    page.switch_to.active_element.send_keys(LEFT)
    assert texts(page, "#reading") == [f"c19: {values[19]:g}"]
    page.switch_to.active_element.send_keys(DOWN, DOWN)
    assert texts(page, "#name, #sentences li") == ["quiet", "No finding"]
    page.switch_to.active_element.send_keys(ESCAPE)
    assert not find(page, "#detail").is_displayed()
    page.switch_to.active_element.send_keys(END, ENTER)
    assert texts(page, "#name, #sentences li") == ["empty", f"Failed: {fits.errors['empty']}"]
    assert not find(page, "#plot").is_displayed()


def test_only_rows_in_view_are_drawn(opened, fits):
    page = opened(fits._failing({f"bad {i}": "unread" for i in range(10_000)}))
    assert len(texts(page, "#rows .row")) < 40
    find(page, "#table").send_keys(END)
    assert names(page).endswith("bad 9998 bad 9999 empty")
    assert len(texts(page, "#rows .row")) < 40


def test_users_text_stays_text(opened):
    values = np.random.default_rng(0).normal(size=(40, 2)) + 20 * (np.arange(40) >= 20)[:, None]
    table = pd.DataFrame(values, [f"{HOSTILE}{i}" for i in range(40)], [HOSTILE, "plain"])
    fits = dphmm.fit_many({HOSTILE: table, "again": table}, "normal", rng=1)
    page = opened(fits._failing({"bad": HOSTILE}))
    assert HOSTILE in texts(page, "#rows .name")
    assert texts(page, "#rows .words")[-1] == f"Failed: {HOSTILE}"
    assert texts(page, "#together strong") == [f"{HOSTILE}20"]
    find(page, "#row-0").click()
    assert {HOSTILE, "plain"} <= set(texts(page, "#plot text"))
    assert (texts(page, "img"), page.title) == ([], "2 findings, in 2 of 2 series")

    page = opened(dphmm.fit(table[HOSTILE], "normal", rng=1))
    assert [page.title] == texts(page, "h1") == [f"1 change in 40 points of {HOSTILE}"]


def test_one_long_fit_opens_at_once_with_its_spike(opened, tmp_path):
    values = np.random.default_rng(0).normal(size=30_000) + 5 * (np.arange(30_000) >= 20_001)
    values[12_345] = 1234.5
    fit = dphmm.fit(values, "normal", outliers=True, rng=1)
    page = opened(fit)
    assert (tmp_path / "report.html").stat().st_size < 100_000
    assert texts(page, "#summary") == [fit.summary()]

    from selenium.webdriver import ActionChains

    # The spike is off the scale. It shares its pixel with a few other points.
    ActionChains(page, duration=0).click(find(page, "#plot .beyond")).perform()
    script = """return ["Left", "Right"].flatMap((way, i) => [...Array(6 + 6 * i)].map(() => {
        document.activeElement.dispatchEvent(
            new KeyboardEvent("keydown", {key: "Arrow" + way, bubbles: true}));
        return document.getElementById("reading").value;
    }))"""
    assert "12345: 1,234.5" in page.execute_script(script)


@pytest.mark.parametrize(("scheme", "paper"), [("light", "255, 255"), ("dark", "20, 23")])
def test_a_narrow_screen_in_either_scheme(opened, chromium, fits, scheme, paper):
    feature = {"name": "prefers-color-scheme", "value": scheme}
    screen = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    chromium.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [feature]})
    chromium.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        page = opened(fits)
        assert paper in find(page, "body").value_of_css_property("background-color")
        assert page.execute_script("return document.documentElement.scrollWidth") <= 360
    finally:
        chromium.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
