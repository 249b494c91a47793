"""Standard MIDI Files to a `Score`."""
