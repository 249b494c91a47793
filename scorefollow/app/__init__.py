"""The running application: threads, wall clocks, and the wiring of inputs to outputs."""
