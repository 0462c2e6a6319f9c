"""Policies on the same episodes: `plan` cuts the work into jobs, `episodes` plays one, and `sweep` runs a grid."""
