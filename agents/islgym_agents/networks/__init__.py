"""The graph that a network reads, and the built-in networks. A new network belongs here."""
