"""Work on the local cores or on Ray, and what is shipped to the workers. A new kind of job belongs here."""
