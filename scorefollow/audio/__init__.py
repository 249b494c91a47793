"""Samples to spectral frames, for the synthesized reference and the live signal alike."""
