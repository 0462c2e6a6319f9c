"""A comparison's stored results, and their intervals."""
