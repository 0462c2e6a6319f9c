"""What no policy exceeds, and what no routing of given links does."""
