"""The three published methods, one in each folder."""
