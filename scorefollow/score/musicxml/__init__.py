"""MusicXML, zipped or not, to printed bars."""
