"""A `Score` to what the follower listens for: states, and a spectral basis for each."""
