"""Receivers of MIDI clock and time code, written from the specifications. Each gives (time, position) rows."""

import numpy as np


def decode_clock(messages):
    """Positions are quarters."""
    rows, pulses, running = [], None, False
    for time, data in messages:
        if data[0] == 0xF2:
            assert not running, "a pointer is honoured only while stopped"
            pulses = 6 * (data[1] | data[2] << 7)
        elif data[0] in (0xFA, 0xFB):
            assert not running
            pulses, running = 0 if data[0] == 0xFA else pulses, True
        elif data[0] == 0xFC:
            running = False
        elif data[0] == 0xF8:
            assert running
            rows.append((time, pulses / 24))
            pulses += 1
    assert not running
    return np.array(rows)


def decode_time_code(messages):
    """Positions are seconds."""

    def seconds(frames, seconds, minutes, hours):
        assert hours >> 5 == 1, "25 frames a second"
        assert frames < 25
        return 3600 * (hours & 31) + 60 * minutes + seconds + frames / 25

    rows, pieces, expected = [], [], None
    for time, data in messages:
        if data[0] == 0xF0:
            assert (data[:5], data[9]) == (b"\xf0\x7f\x7f\x01\x01", 0xF7)
            pieces, expected = [], seconds(*data[5:9][::-1])
        elif data[0] == 0xF1:
            assert data[1] >> 4 == len(pieces)
            pieces.append((time, data[1] & 15))
            if len(pieces) == 8:
                spelt = seconds(*(pieces[n][1] | pieces[n + 1][1] << 4 for n in range(0, 8, 2)))
                assert abs(spelt - expected) < 1e-6
                rows.append((pieces[0][0], spelt))
                pieces, expected = [], spelt + 0.08
    return np.array(rows)
