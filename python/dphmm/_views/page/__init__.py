"""The report: one HTML file that holds its data, style and script."""

from dphmm._views.page.document import of_many, of_one

__all__ = ["of_many", "of_one"]
