"""Frames to events. Nothing here has a thread, a clock or a file."""
