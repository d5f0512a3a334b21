"""Holidays and controls: the effects whose terms the user gives.

`stepwise` selects and fits their terms under a `precision`. `holiday_dates` reads the option,
`dating` places a series in the calendar, `holiday_spans` are the terms, and `closures` the days
that are always 0.
"""
