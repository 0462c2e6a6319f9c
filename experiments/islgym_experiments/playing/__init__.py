"""One episode of one policy, as an export or a picture."""
