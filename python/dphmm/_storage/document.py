"""Monitors that version 0.2 pickled name this module."""

from dphmm._base import Document

__all__ = ["Document"]
