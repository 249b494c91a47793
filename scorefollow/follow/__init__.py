"""Frames to events: the model and its learning, the papers, the trackers, and hindsight."""
