"""Times that repeat: labels in a log, or the sign of several series."""

import numpy as np
import pandas as pd
import pytest

RNG = np.random.default_rng(0)
START = pd.Timestamp("2024-01-01 10:00")


def log(seconds, labels, values, name="site"):
    rows = zip(seconds, labels, values, strict=True)
    return f"time,{name},v\n" + "".join(
        f"{START + pd.Timedelta(t, 's')},{x},{v}\n" for t, x, v in rows
    )


def noise(n):
    return RNG.normal(size=n).round(2)


STACKS = {
    "in turn": log(np.repeat(range(20), 2), "ab" * 20, noise(40)),
    "in blocks": log([*range(20), *range(15, 35)], "a" * 20 + "b" * 20, noise(40)),
    "each with repeats": log([*np.repeat(range(10), 2)] * 2, "a" * 20 + "b" * 20, noise(40)),
    "one within another": log(
        [*range(10), *np.repeat(range(10, 15), 2)], "a" * 10 + "ab" * 5, noise(20)
    ),
    "under numbers": log(np.repeat(range(20), 2), "12" * 20, noise(40)),
}


@pytest.mark.parametrize("time", [None, False])
@pytest.mark.parametrize("form", STACKS)
def test_stacked_series_are_never_joined_unasked(read, refusal, form, time):
    text = STACKS[form]
    assert "told apart by 'site'" in refusal(text, "v", time=time)
    assert len(read(text, "v", time=time, where={"site": "*"})) == text.count("\n") - 1


def test_times_that_cannot_be_read_still_show_a_stack(refusal):
    text = "year,site,v\n" + "".join(f"FY{y},{s},1.5\n" for s in "ab" for y in range(5))
    assert "told apart by 'site'" in refusal(text, time=False)


def test_series_logged_in_turn_show_in_their_values(read, refusal):
    seconds = np.cumsum([1, 4] * 20)
    values = noise(40) + [0, 50] * 20
    with pytest.warns(UserWarning, match="May have several series, told apart by 'site'"):
        read(log(seconds, "ab" * 20, values))
    seconds[1] = seconds[0]
    assert "told apart by 'site'" in refusal(log(seconds, "ab" * 20, values))


def test_a_log_keeps_its_repeated_times(read):
    seconds, values = np.sort(RNG.integers(0, 100, 200)), noise(200)
    series = read(log(seconds, RNG.choice(list("abcd"), 200), values, "thread"))
    assert series.tolist() == values.tolist()
    assert series.index.tolist() == (START + pd.to_timedelta(seconds, "s")).tolist()
    assert f"Kept {200 - len(set(seconds))} rows with the same time" in series.attrs["source"]


def test_a_log_that_is_newest_first_is_reversed_whole(read):
    assert read(log([2, 1, 1, 0], "aaaa", [4, 3, 2, 1])).tolist() == [1, 2, 3, 4]


def test_a_finer_part_of_the_time_is_no_stack_when_times_are_ignored(read):
    text = "day,shift,v\n" + "".join(f"{i // 2},{'ab'[i % 2]},{i % 7}\n" for i in range(20))
    assert read(text, time=False).tolist() == [i % 7 for i in range(20)]


def test_times_that_start_again_are_not_interleaved(read, refusal):
    text = log([*range(10)] * 2, "a" * 20, range(20))
    assert "line 12, column 'time'" in refusal(text)
    assert read(text, time="time").tolist()[:4] == [0, 10, 1, 11]


def test_a_stray_finer_time_does_not_displace_the_rest(refusal):
    text = "month,v\n" + "".join(f"2020-{m:02},1\n" for m in range(1, 13)) + "2021-01-01,2\n"
    assert "'2021-01-01' is a date" in refusal(text)


def test_series_with_no_labels_are_warned_of(read):
    text = log(np.repeat(range(20), 2), "a" * 40, noise(40) + [0, 50] * 20)
    with pytest.warns(UserWarning, match="rows that share a time jump"):
        read(text)


@pytest.mark.parametrize("time", [None, False])
def test_a_status_code_in_a_busy_log_is_no_stack(read, time):
    codes = np.random.default_rng(1).choice([200, 304], 200)
    text = log(np.repeat(range(20), 10), codes, noise(200), "status")
    assert len(read(text, "v", time=time)) == 200


def test_a_part_named_by_its_letter_is_no_stack_when_times_are_ignored(read):
    text = "year,m,v\n" + "".join(f"{2000 + i // 12},{i % 12 + 1},{i % 7}\n" for i in range(36))
    assert read(text, "v", time=False).tolist() == [i % 7 for i in range(36)]
