"""Pictures of an epoch. Everything here imports Matplotlib, so it is itself imported only to draw."""
