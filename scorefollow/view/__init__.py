"""The music stand: a page in the browser that shows the score and follows it."""
