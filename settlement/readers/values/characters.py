"""Looks at the bytes of a whole column of text at once, which is far quicker than looking at each cell."""

import numpy as np
import numpy.typing as npt
import pyarrow as pa


def bytes_of(cells: pa.Array) -> npt.NDArray[np.uint8]:
    _, offsets, characters = cells.buffers()
    if characters is None or not len(cells):
        return np.zeros(0, np.uint8)
    start, end = np.frombuffer(offsets, np.int32)[[cells.offset, cells.offset + len(cells)]]
    return np.frombuffer(characters, np.uint8, end - start, start)


def has_character(cells: pa.Array, character: str) -> bool:
    return bool((bytes_of(cells) == ord(character)).any())


def has_letters(cells: pa.Array) -> bool:
    """Whether any byte is above "9" in ASCII: a letter, or some other non-numeric character."""
    return bool(bytes_of(cells).max(initial=0) > ord("9"))


def is_ascii(cells: pa.Array) -> bool:
    return bool(bytes_of(cells).max(initial=0) < 128)


def has_spaces(cells: pa.Array) -> bool:
    return bool(bytes_of(cells).min(initial=255) <= ord(" "))


def starts_with_digit(cells: pa.Array) -> npt.NDArray[np.bool_]:
    """Flags the cells that start with a digit. The column must have no nulls."""
    if not len(characters := bytes_of(cells)):
        return np.zeros(len(cells), np.bool_)
    offsets = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)
    first = characters.take(offsets[:-1] - offsets[0], mode="clip")
    return np.asarray((first >= ord("0")) & (first <= ord("9")) & (np.diff(offsets) > 0))
