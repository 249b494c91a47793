"""Following a song by the order of its chords, with no rhythm to go by."""
