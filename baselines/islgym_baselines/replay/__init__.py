"""Files of links, and playing them as a policy."""
