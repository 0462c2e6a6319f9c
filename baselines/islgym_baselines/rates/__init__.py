"""Matchers that seek a high sum of rates."""
