"""The slow belief: where the player is by now, from harmony and tempo over seconds."""
