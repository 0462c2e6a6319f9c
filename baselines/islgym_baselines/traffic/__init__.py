"""Matchers that seek throughput: fixed patterns, scores of the features, and planners."""
