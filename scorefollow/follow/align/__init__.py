"""Following with hindsight."""
