"""Events to timed messages. Time is passed in, on the clock of the input."""
