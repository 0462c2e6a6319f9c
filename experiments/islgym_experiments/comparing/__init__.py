"""Comparisons: `methods` names the policies, `plan` cuts the work into jobs, `playing` does one, and `sweep` a grid."""
