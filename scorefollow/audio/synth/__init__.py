"""MIDI messages to sound, by a sound font or the embedded synthesizer."""
