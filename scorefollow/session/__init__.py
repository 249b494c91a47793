"""A run, with its threads, devices and recordings, and the library's functions."""
