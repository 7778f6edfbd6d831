"""Profiles, logs and results on disk."""
