"""The running session: threads, wall clocks, and the wiring of inputs to outputs."""
