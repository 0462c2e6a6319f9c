"""How an agent is trained: the keywords of a recipe, and the shipped recipes."""
