"""From a score to lines of music, as SVG."""
