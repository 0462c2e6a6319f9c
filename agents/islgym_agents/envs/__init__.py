"""Stable-Baselines3's vector environment and its wrappers."""
