"""Comparisons: `methods` names the policies, `plan` plays them, `results` holds them, and `sweep` does so on a grid."""
