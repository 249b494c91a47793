"""The demo's piece: Christian Petzold's Minuet in G (about 1725), first strain."""

from scorefollow.score.musicxml.reader import read_musicxml
from scorefollow.score.score import Score

# Pitch, and after a colon the length in eighths
_MELODY = """D5:2 G4 A4 B4 C5 | D5:2 G4:2 G4:2 | E5:2 C5 D5 E5 F#5 | G5:2 G4:2 G4:2
    | C5:2 D5 C5 B4 A4 | B4:2 C5 B4 A4 G4 | F#4:2 G4 A4 B4 G4 | A4:6
    | D5:2 G4 A4 B4 C5 | D5:2 G4:2 G4:2 | E5:2 C5 D5 E5 F#5 | G5:2 G4:2 G4:2
    | C5:2 D5 C5 B4 A4 | B4:2 C5 B4 A4 G4 | A4:2 B4 A4 G4 F#4 | G4:6"""
_BASS = """G3:4 A3:2 | B3:6 | C4:6 | B3:6 | A3:6 | G3:6 | D4:2 B3:2 G3:2 | D4:2 D3 C4 B3 A3
    | B3:4 A3:2 | G3:2 B3:2 G3:2 | C4:6 | B3:2 C4 B3 A3 G3 | A3:4 F#3:2 | G3:4 B3:2 | C4:2 D4:2 D3:2 | G3:4 G2:2"""
_LOOKS = {
    "": "<type>eighth</type>",
    "2": "<type>quarter</type>",
    "4": "<type>half</type>",
    "6": "<type>half</type><dot/>",
}


def minuet() -> Score:
    parts = {"Melody": (_MELODY, "<sign>G</sign><line>2</line>"), "Bass": (_BASS, "<sign>F</sign><line>4</line>")}
    listing = "".join(f'<score-part id="{name}"><part-name>{name}</part-name></score-part>' for name in parts)
    body = "".join(f'<part id="{name}">{_bars(*part)}</part>' for name, part in parts.items())
    text = f'<score-partwise version="4.0"><part-list>{listing}</part-list>{body}</score-partwise>'
    return read_musicxml(text.encode(), "Minuet in G")


def _bars(text: str, clef: str) -> str:
    head = (
        "<attributes><divisions>2</divisions><key><fifths>1</fifths></key><time><beats>3</beats>"
        f'<beat-type>4</beat-type></time><clef>{clef}</clef></attributes><sound tempo="116"/>'
    )
    bars = ("".join(map(_note, bar.split(), range(5))) for bar in text.split("|"))
    return "".join(f'<measure number="{n}">{head * (n == 1)}{bar}</measure>' for n, bar in enumerate(bars, 1))


def _note(word: str, place: int) -> str:
    """Eighths come only as the last four notes of five."""
    name, _, eighths = word.partition(":")
    pitch = f"<pitch><step>{name[0]}</step><alter>{name.count('#')}</alter><octave>{name[-1]}</octave></pitch>"
    beam = "" if eighths else f"""<beam number="1">{ {1: "begin", 4: "end"}.get(place, "continue") }</beam>"""
    return f"<note>{pitch}<duration>{eighths or 1}</duration>{_LOOKS[eighths]}{beam}</note>"
