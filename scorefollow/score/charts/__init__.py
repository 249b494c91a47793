"""Chord charts, typed or from iReal Pro, to printed bars."""
