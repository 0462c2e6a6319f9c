"""Read a file of orbital elements, in any format, into element sets."""
