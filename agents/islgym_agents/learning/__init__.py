"""The learners, their optimisers and curves, and `train`. A new learner belongs here."""
