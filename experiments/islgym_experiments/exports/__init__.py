"""One episode of one policy, as a file for other tools or as a picture."""
