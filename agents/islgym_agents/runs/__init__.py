"""Run folders, their checkpoints, and opening what was stored."""
