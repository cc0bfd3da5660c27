"""Moved to `geoseg.io.decoding.times`."""

from geoseg.io.decoding.times import REAL_CALENDARS, Date, date_text

__all__ = ["REAL_CALENDARS", "Date", "date_text"]
