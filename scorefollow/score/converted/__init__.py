"""Other formats, turned into MusicXML, so that one reader unfolds them and one engraver shows them."""
