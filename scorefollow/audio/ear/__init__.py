"""The ear: the acoustic model, which says of each pitch whether it sounds and how long ago it began."""
