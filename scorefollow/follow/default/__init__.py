"""The default follower."""
