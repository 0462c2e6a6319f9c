"""A network as a Stable-Baselines3 policy, and how it explores."""
