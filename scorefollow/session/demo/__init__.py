"""The demo's piece, and a synthesized performance of it."""
