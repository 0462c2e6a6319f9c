"""Searches on the true objective, whatever that is."""
