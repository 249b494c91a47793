"""A recording as the accompanist: aligned to the score once, and then stretched in time to the soloist."""
