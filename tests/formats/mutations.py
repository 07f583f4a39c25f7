"""Damaged copies of a file, for property tests of its reader."""

from hypothesis import strategies as st

_TROUBLE = [
    b"",
    b"\0",
    b'"',
    b"#",
    b",",
    b";",
    b"\t",
    b" ",
    b"\n",
    b"\r",
    b"\xff",
    b"<",
    b"&",
    b"[",
    b"1e999",
]


@st.composite
def mutated(draw, original):
    data = original
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        insert = draw(st.sampled_from(_TROUBLE) | st.binary(max_size=3))
        data = data[:at] + insert + data[at + draw(st.sampled_from([0, 0, 1, 1, 5, len(data)])) :]
    return data
