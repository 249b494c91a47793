"""Rehearsal profiles and instrument models, from recordings."""
