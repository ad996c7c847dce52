"""Comparing names and words as people write them."""

import functools
import unicodedata


@functools.lru_cache(maxsize=1 << 14, typed=True)
def name_key(text: object) -> str:
    """What two spellings of one name have in common."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).split()).casefold()


@functools.lru_cache(maxsize=8192)
def plain(text: str) -> str:
    """Lower case without accents."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
