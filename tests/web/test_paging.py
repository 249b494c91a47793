"""Reading from the stand in real Chromium: every bar is seen, in the reader's own key, with a chart's signs."""

import json
from itertools import pairwise

import pytest
from helpers import CHART, tune, wait_for
from reader import PHONE, TABLET, fetch
from selenium.webdriver import Keys
from stage import Show
from xml_scores import CLOSE, document, melody, note, typed

from scorefollow import load_score
from scorefollow.score.load import read_score

SIZES = [(1366, 768), TABLET, PHONE]
VERSE = "[G]Down by the river the [C]willows are weeping and [G]sighing\nwith no chord at all\n[Am]Over the [D]meadow\n"
SONG = "{title: Long}\n" + "Some words are spoken first\n" * 14 + "\n"
SONG += "".join(f"{{c: Verse {n}}}\n{VERSE * 2}\n" for n in range(1, 7)) + "and words to end with\n"
# Of what is wholly on the screen, that on which nothing else lies. The bars' own buttons are part of the sheet.
UNCOVERED = """const frame = scroller.getBoundingClientRect();
    const isFree = (x, y) => scroller.contains(document.elementFromPoint(x, y));
    return [...document.querySelectorAll(arguments[0])].flatMap((found, n) => {
        const { left, right, top, bottom } = found.getBoundingClientRect();
        const xs = [0, 0.25, 0.5, 0.75, 1].map((share) => left + 1 + share * (right - left - 2));
        const isDrawn = !found.closest(".system") || found.closest(".system").querySelector("svg");
        return isDrawn && xs.every((x) => isFree(x, top + 1) && isFree(x, bottom - 1)) ? [n] : [];
    })"""


def load(tmp_path, text):
    (tmp_path / "score").write_text(text, encoding="utf-8")
    return load_score(tmp_path / "score")


def frames(reader, count=4):
    script = "const step = (n) => (n ? requestAnimationFrame(() => step(n - 1)) : arguments[1]()); step(arguments[0])"
    reader.driver.execute_async_script(script, count)


def drawn_whole(reader):
    reader.find("#targets .current")
    wait_for(lambda: reader.run("return import('./music/desk.js').then((m) => m.desk.layout.complete)"), "all of it")


def never_seen(reader, show, size, selector="#pages [data-bar]"):
    """Presses Page Down for as long as that does anything."""
    reader.visit(show.address, size, still=True)
    drawn_whole(reader)
    seen, places = set(), []
    while len(places) < 3 or len({*places[-3:]}) > 1:
        frames(reader, 12)
        seen |= {*reader.run(UNCOVERED, selector)}
        places.append((show.run.status.waiting_at, reader.run("return scroller.scrollTop")))
        reader.press(Keys.PAGE_DOWN)
        show.settle()
    assert len(seen) > 20
    return sorted({*range(len(reader.all(selector)))} - seen)


@pytest.mark.parametrize("size", SIZES)
def test_page_down_shows_every_bar_of_a_quartets_part(reader, stack, tmp_path, size):
    parts = [typed(melody(seed, 100)) for seed in range(4)]
    parts[0][24] += CLOSE
    parts[3][40:47] = [note("r", 16)] * 7
    assert never_seen(reader, Show(stack, load(tmp_path, document(*parts)), solo="4"), size) == []


@pytest.mark.parametrize("size", SIZES)
def test_page_down_shows_every_bar_of_haydns_cello_part(reader, stack, shared, size):
    score = read_score(shared / "scores/classical/haydn-op9-6.mxl")
    assert never_seen(reader, Show(stack, score, solo="4", movement=3), size) == []


@pytest.mark.parametrize("size", SIZES)
def test_page_down_shows_every_chord_and_word_of_a_long_song(reader, stack, tmp_path, size):
    assert never_seen(reader, Show(stack, load(tmp_path, SONG)), size, "#pages :is(.piece, h3)") == []


def test_page_down_goes_down_a_system_that_is_taller_than_the_screen(reader, stack, tmp_path):
    score = load(tmp_path, document(*(typed(melody(seed, 40)) for seed in range(14))))
    show = Show(stack, score)
    reader.visit(show.address, (900, 600), still=True)
    drawn_whole(reader)
    feet = []
    while not show.run.status.waiting_at and len(feet) < 5:
        feet.append(reader.box("#pages .row")["bottom"] - reader.box("#scroller")["bottom"])
        reader.press(Keys.PAGE_DOWN)
        show.settle()
    assert feet[0] > 0 >= feet[-1] and show.run.status.waiting_at, feet


@pytest.mark.parametrize("size", SIZES)
def test_no_panel_or_notice_lies_on_the_music(reader, visit, size):
    visit.open("duo.xml")
    visit.choose(part="1")
    reader.visit(visit.address, size)
    reader.sees("#messages", "Nothing is listening")
    for panel in ("mix", "takes", "view", "setup"):
        reader.tap(f'[data-panel="{panel}"]')
        music = reader.box("#scroller")
        assert music["height"] > size[1] / 4
        assert all(
            reader.box(other)["top"] >= music["bottom"] for other in (f"#{panel}", "#messages", "#notice", "footer")
        )


def test_only_the_systems_near_the_screen_are_in_the_page(reader, stack, tmp_path):
    show = Show(stack, load(tmp_path, document(typed(melody(1, 400)))))
    reader.visit(show.address, PHONE)
    show.run.obey("goto", [390])
    assert reader.cursor_is_in(389)
    wait_for(lambda: reader.all("#m389") and not reader.all("#m0"), "the first system to be let go")


def test_arrows_belong_to_a_dial_or_list_and_escape_closes_a_panel(reader, visit):
    visit.open("tune.mid")
    visit.choose(part="1", tempo=100)
    reader.visit(visit.address)
    reader.tap_bar(1)
    if not reader.texts("#setup"):
        reader.tap('[data-panel="setup"]')
    reader.find("[name=tempo]").send_keys(Keys.RIGHT)
    visit.until(lambda state: state["piece"]["choices"]["tempo"] == 101)
    reader.find("[name=concert]").send_keys(Keys.DOWN)
    visit.until(lambda state: state["piece"]["choices"]["concert"])
    reader.tap("#to-mix")
    reader.choose("#faster", "5 % faster")
    reader.press(Keys.ESCAPE)
    wait_for(lambda: not reader.texts("#mix") and visit.stored("tune.mid")["faster"] == 5, "Mix to close")
    assert visit.room.status.listening
    visit.open("duo.xml"), visit.open("tune.mid")
    reader.driver.refresh()
    reader.tap("#to-mix")
    wait_for(lambda: reader.find("#faster").get_attribute("value") == "5", "the choice")
    assert visit.room.status.faster == 5


def test_a_pedal_turns_the_page_after_a_dial_was_moved_by_hand(reader, stack):
    show = Show(stack, tune(), solo="1")
    reader.visit(show.address)
    reader.cursor_is_in(0)
    reader.tap("#to-mix")
    reader.tap("#tightness")
    wait_for(lambda: show.run.status.mix.tightness == 0.5, "the dial")
    reader.press(Keys.RIGHT)
    wait_for(lambda: show.run.status.waiting_at > 0, "the turn")
    assert show.run.status.mix.tightness == 0.5


def test_each_player_reads_their_own_key_and_the_sound_stays(reader, stack, tmp_path):
    show = Show(stack, load(tmp_path, "Key: G\nCapo: 2\n| G | C | D7 | G |"))
    reader.visit(show.address)
    reader.tap('[data-panel="view"]')
    for field, choice, chords, rubric in [
        ("#capo", "Fret 7", "D G A7 D", "capo 7"),
        ("#instrument", "Concert pitch", "A D E7 A", "in concert pitch"),
        ("#instrument", "A B♭ instrument", "B E F♯7 B", "for B♭"),
        ("#instrument", "An F instrument", "E A B7 E", "for F"),
    ]:
        reader.choose(field, choice)
        reader.sees("#rubric", rubric)
        assert reader.texts(".grid .chord") == chords.split()
    reader.choose("#instrument", "Its own instrument")
    reader.driver.refresh()
    reader.sees("#rubric", "capo 7")
    assert show.run.status.plan.settings.transpose is None


def test_a_melody_is_engraved_for_the_players_instrument(reader, stack):
    reader.visit(Show(stack, tune(), solo="1", transpose=-2).address)
    wait_for(lambda: len(reader.all("#m0 .keyAccid")) == 2, "B flat major")
    reader.tap('[data-panel="view"]')
    reader.choose("#instrument", "An E♭ instrument")
    wait_for(lambda: len(reader.all("#m0 .keyAccid")) == 1, "G major")


def test_a_capo_sheet_keeps_its_shapes_in_the_chosen_key(reader, visit, folder):
    (folder / "capo.txt").write_text("Key: G\nCapo: 2\n| G | C | D7 | G |")
    keys = dict(visit.open("capo.txt")["keys"])
    assert [keys[step] for step in (2, 0, 3, -2)] == [
        "A, as written (G with capo 2)", "G (no capo)", "B♭ (G with capo 3)", "F (no capo)"
    ]  # fmt: skip
    reader.visit(visit.address)
    for step, first, rubric in ((0, "G", "no capo"), (3, "G", "capo 3"), (-2, "F", "no capo")):
        visit.choose(key=step)
        reader.sees("#rubric", rubric)
        assert reader.texts(".grid .chord")[0] == first


def test_a_chart_shows_its_signs_and_comments(reader, stack, tmp_path):
    text = "[A]\n{c: <em>softly}\nsegno\n|: C | G to coda |\n| 1. F :| 2. C Fine ||\n"
    text += "| F | G D.S. al coda ||\ncoda\n| 3/4 C |\n{c: rit.}"
    reader.visit(Show(stack, load(tmp_path, text)).address)
    reader.sees(".grid")
    assert reader.texts(".leap") == ["To Coda", "Fine", "D.S. al Coda"]
    assert (reader.texts(".remark"), reader.texts(".ending strong")) == (["<em>softly", "rit."], ["1.", "2."])
    assert reader.texts(".metre") == ["4/4", "3/4"]
    marked = '.opens[data-bar="0"] [aria-label=Segno]', '.closes[data-bar="2"]', '[data-bar="6"] [aria-label=Coda]'
    assert all(map(reader.all, marked))


def test_a_songs_loop_is_named_by_its_words(reader, stack, tmp_path):
    reader.visit(Show(stack, load(tmp_path, SONG)).address)
    reader.sees("#targets button")
    reader.tap("#loop")
    reader.tap('[aria-label="At “willows are weeping”"]')
    reader.tap('[aria-label="At “meadow”"]')
    reader.sees("#notice", "Looping from “willows are weeping” to “meadow”.")
    assert reader.texts("#loop-name") == ["Looping"]


@pytest.mark.parametrize("kind", ["engraved", "song"])
def test_words_do_not_touch_at_twice_the_size_on_a_phone(reader, stack, tmp_path, kind):
    words = ["through", "warm", "mown", "meadows"] * 2
    sung = "".join(note("C5", 2, f"<lyric><text>{word}</text></lyric>") for word in words)
    text = document(typed([sung] * 2)) if kind == "engraved" else "\n".join(["[C]" + " [G7]".join(words)] * 2)
    reader.visit(Show(stack, load(tmp_path, text)).address, PHONE)
    reader.cursor_is_in(0)
    reader.press("++++")
    wait_for(lambda: reader.run("return document.body.style.getPropertyValue('--zoom')") == "2", "the size")
    wait_for(lambda: len(reader.all("#pages :is(.syl, .syllable)")) == 16, "the words")
    boxes = reader.run(
        """return [...document.querySelectorAll("#pages :is(.syl, .syllable)")].map((word) => {
            const range = new Range(), text = document.createTreeWalker(word, NodeFilter.SHOW_TEXT).nextNode();
            range.setStart(text, 0), range.setEnd(text, text.data.trimEnd().length);
            return range.getBoundingClientRect().toJSON() })"""
    )
    assert all(b["left"] > a["right"] + 1 for a, b in pairwise(boxes) if abs(b["top"] - a["top"]) < 5)
    assert max(box["right"] for box in boxes) <= PHONE[0]


def test_the_released_route_gives_all_the_pages(stack, tmp_path):
    address = Show(stack, load(tmp_path, document(typed(melody(1, 30)))), transpose=2).address
    pages = json.loads(fetch(address, "pages.json?width=1500&own=false&transposed=true")[1])
    assert (sum(page.count('class="measure"') for page in pages), pages[0].count('class="keyAccid"')) == (30, 2)
    assert fetch(Show(stack, load(tmp_path, CHART)).address, "pages.json") == (200, b"[]")
