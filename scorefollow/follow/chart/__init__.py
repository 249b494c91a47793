"""Following improvised music from a lead sheet."""
