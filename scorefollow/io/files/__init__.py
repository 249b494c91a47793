"""Recordings, logs and tables."""
