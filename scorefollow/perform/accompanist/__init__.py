"""Playing the other parts with the soloist."""
