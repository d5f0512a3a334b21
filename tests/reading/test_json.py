import json

import numpy as np
import pandas as pd
import pytest

DAYS = pd.date_range("2023-03-01", periods=8)
DATES = [f"{day:%F}" for day in DAYS]
SECONDS = [int(day.timestamp()) for day in DAYS]
VALUES = [1.5, 7.25, 2, 9, 3.125, 4, 8, 1]
OTHERS = [30, 10, 20, 50, 70, 60, 10, 20]


def each(make, times=DATES):
    return [make(*row) for row in zip(times, VALUES, OTHERS, strict=True)]


RECORDS = each(lambda t, v, _: {"date": t, "value": v})
FRAME = pd.DataFrame({"v": VALUES, "w": OTHERS}, DAYS)
SERIES = [
    {
        "metric": {"job": "a", "host": host},
        "values": list(zip(SECONDS, map(str, values), strict=True)),
    }
    for host, values in (("x", VALUES), ("y", OTHERS))
]
DOCUMENTS = {
    "records": (RECORDS, {}),
    "records in objects": ({"data": {"unit": "Wh", "tags": ["a", "b"], "rows": RECORDS}}, {}),
    "records after a page count": ([{"page": 1, "pages": 1}, RECORDS[::-1]], {}),
    "records with inner objects": (
        {
            "list": each(
                lambda t, v, w: {"dt": t, "main": {"v": v, "w": w}, "sky": [{"id": 8}]}, SECONDS
            )
        },
        {"column": "main.v"},
    ),
    "records with coordinates": (each(lambda t, v, _: {"t": t, "v": v, "at": [1.5, 2.5]}), {}),
    "records with a date of issue": (
        {"observations": each(lambda t, v, _: {"as_of": "2024-01-01", "on": t, "value": str(v)})},
        {},
    ),
    "pairs": (each(lambda t, v, _: [t, v]), {}),
    "pairs with the time last": (
        [{"target": "a", "points": each(lambda t, v, _: [v, t], SECONDS)}],
        {},
    ),
    "two lists of pairs": (
        {
            "prices": each(lambda t, v, _: [t * 1000, v], SECONDS),
            "caps": each(lambda t, _, w: [t * 1000, w], SECONDS),
        },
        {"column": "prices"},
    ),
    "one labelled series": ({"status": "ok", "data": {"result": SERIES[:1]}}, {}),
    "two labelled series": ({"data": {"result": SERIES}}, {"where": {"metric.host": "x"}}),
    "a list for each column": ({"lat": 5, "daily": {"time": DATES, "heat": VALUES}}, {}),
    "columns at several depths": (
        {
            "chart": [
                {
                    "meta": {"ranges": ["1d", "5d"]},
                    "timestamp": SECONDS,
                    "quote": [{"close": VALUES, "open": OTHERS}],
                }
            ]
        },
        {"column": "close"},
    ),
    "columns without names": ({"values": [SECONDS, VALUES]}, {}),
    "rows beside their names": (
        {"series": [{"columns": ["time", "v", "w"], "values": each(lambda *row: row)}]},
        {"column": "v"},
    ),
    "rows under their names": ([["day", "v", "w"], *each(lambda *row: row)], {"column": "v"}),
    "values under dates": (dict(each(lambda t, v, _: (t, v))), {}),
    "records under dates": (
        {
            "Meta": {"1. Symbol": "A"},
            "Daily": dict(each(lambda t, v, w: (t, {"1. open": w, "4. close": v}))),
        },
        {"column": "4. close"},
    ),
    "days that hold their own records": (
        [{"page": str(i), "items": RECORDS[i : i + 4]} for i in (0, 4)],
        {},
    ),
    "two tables": ({"daily": RECORDS, "weekly": RECORDS[:7]}, {"sheet": "daily"}),
    **{
        f"pandas' {orient}": (
            json.loads(FRAME.to_json(orient=orient, date_format="iso")),
            {"column": "v"},
        )
        for orient in ("columns", "index", "split", "table")
    },
    "pandas' numbered rows": (json.loads(pd.DataFrame(RECORDS).to_json()), {}),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_each_document_gives_the_series(read, name):
    document, options = DOCUMENTS[name]
    series = read(json.dumps(document), **options)
    assert series.to_dict() == dict(zip(DAYS, VALUES, strict=True))


def test_lines_with_a_field_left_out(read):
    records = [*RECORDS[:2], {"date": DATES[2]}, {"date": DATES[3], "value": None}]
    series = read("\n".join(map(json.dumps, records)).encode("utf-8-sig"))
    np.testing.assert_array_equal(series, [1.5, 7.25, np.nan, np.nan])


def test_a_bare_list(read):
    np.testing.assert_array_equal(read("[3, null, 1.5]"), [3, np.nan, 1.5])


def test_rows_are_marked_out(read):
    assert read(json.dumps(RECORDS), skip=2, max_rows=3).tolist() == VALUES[2:5]


def nest(levels):
    return '{"a":' * levels + "[1, 2]" + "}" * levels


def test_depth_has_a_limit(read, refusal):
    assert read(nest(15)).tolist() == [1, 2]
    for levels in (16, 100_000):
        assert "more than 16 levels" in refusal(nest(levels))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"v": 1}\n{"v": 2}\n{"v": ', "line 3, character 7 is not valid JSON"),
        ('{"error": "no such key"}', "no list of records"),
        ('{"2020": 1, "2021": 2, "2020": 3}', "the key 2020 twice"),
        ('[{"t": 1, "v": 2}, {"t": 2, "v": "a few"}, {"t": 3, "v": 1}]', "record 2, column 'v'"),
        ("[1, 2, [3], 4]", "'[3]' is not a number"),
        ("[1, 1e999]", "not a finite number"),
        (json.dumps(SERIES), "told apart by 'metric.host'"),
        (json.dumps([{"values": x["values"]} for x in SERIES]), "told apart by 'item'"),
        (json.dumps(DOCUMENTS["two tables"][0]), "has the tables 'daily', 'weekly'"),
        (json.dumps({"value": VALUES, "index": {d: i for i, d in enumerate(DATES)}}), "the tables"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)


def test_a_single_name_goes_to_the_rows_and_not_to_their_times(read):
    text = '{"columns": ["v"], "index": ["2020-01-01", "2020-01-02"], "data": [[1.5], [2.5]]}'
    series = read(text)
    assert (series.name, series.tolist(), series.index[1].day) == ("v", [1.5, 2.5], 2)
