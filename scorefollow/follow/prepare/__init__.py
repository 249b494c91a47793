"""A `Score` to what a follower listens for: its states are synthesized, and a basis is learned for each."""
