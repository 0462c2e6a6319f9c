"""From what a user types or hands in to a policy."""
