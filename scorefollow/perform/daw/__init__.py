"""Driving a DAW or a show: MIDI clock, time code, OSC transports and cues."""
