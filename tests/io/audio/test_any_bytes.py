"""Whatever is done to a file, reading it ends in samples or in an `InputError`."""

import contextlib
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nengo_binloc import InputError

KINDS = [
    *["WAV", "WAVEX FLOAT", "WAV ULAW", "RF64", "W64", "AIFF FLOAT", "FLAC", "MP3", "OGG OPUS"],
    *["adts aac", "ipod aac", "webm libopus"],
]
PLACES = st.integers(0, 100) | st.integers(0, 2**16)  # headers get half of the attention
CHANGES = st.lists(st.tuples(PLACES, st.sampled_from([0, 1, 127, 255]) | st.integers(0, 255)))


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(changes=CHANGES, cut=st.none() | PLACES, copies=st.integers(1, 2))
def test_cuts_and_changed_bytes_give_samples_or_an_input_error(
    encoded, heard, kind, changes, cut, copies
):
    content = bytearray(encoded(kind, 0.1, 16000)[1])
    for place, value in changes:
        content[place % len(content)] = value
    tracemalloc.start()
    try:
        with contextlib.suppress(InputError):
            assert heard(bytes(content[:cut]) * copies).samples.size < 10**6
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["WAV", "RF64", "W64", "AIFF", "MP3", "OGG OPUS", "ipod aac"])
def test_no_cut_in_a_header_passes_unnoticed(encoded, heard, kind):
    content = encoded(kind, 0.1, 16000)[1]
    for cut in range(130):
        with contextlib.suppress(InputError):
            assert heard(content[:cut]).damaged
