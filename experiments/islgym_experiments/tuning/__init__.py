"""Searches for the value of a setting that suits a scenario."""
