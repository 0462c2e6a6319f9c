"""Comparisons, the paper's experiments, benchmarks and the command."""
