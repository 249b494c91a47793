"""What is known of the music before it is played: states, charts, instrument models and rehearsal profiles."""
