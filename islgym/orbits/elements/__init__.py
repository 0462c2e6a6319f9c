"""Constellations from orbital-element files: read, sift, sort into planes, propagate."""
