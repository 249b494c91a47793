"""Duan and Pardo (ISMIR 2011): aligning improvised music with its lead sheet."""
