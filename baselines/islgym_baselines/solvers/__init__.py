"""Solvers that several baselines share."""
