"""Acoustic echo cancellation: taking what we play out of what the microphone hears."""
