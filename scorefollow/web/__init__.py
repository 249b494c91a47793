"""The page in the browser: its server, the music stand, and the practice room round that."""
