"""Regions that divide at given values."""
