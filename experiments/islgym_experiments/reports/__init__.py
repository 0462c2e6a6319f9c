"""A comparison's results as tables, plots, an HTML page and TensorBoard lines."""
