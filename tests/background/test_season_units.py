import pytest

from dphmm._background import Request


@pytest.mark.parametrize(
    ("given", "same"),
    [
        ("1mo", "1M"),
        ("3 months", "3M"),
        ("1w", "7D"),
        ("2 weeks", "14D"),
        ("1q", "1Q"),
        ("year", "1Y"),
        ("1y", "1Y"),
        ("7d", "7D"),
        ("12H", "0.5D"),
        ("90min", "1.5h"),
        ("500ms", "0.5s"),
        ("30m", "30min"),
    ],
)
def test_a_season_takes_the_units_of_resample(given, same):
    assert Request(season=given).season == Request(season=same).season
