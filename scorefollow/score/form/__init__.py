"""From printed bars to the order and the pace in which they are played."""
