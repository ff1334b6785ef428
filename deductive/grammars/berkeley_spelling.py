"""The classes of spelling by which the Berkeley parser reads unknown words, such as `UNK-LC-ing`.

It has one scheme for English, which it also uses for any treebank in a single file, and one for other languages.
"""

from collections.abc import Container

ANY_WORD = "UNK"
_ENDINGS = ("ed", "ing", "ion", "er", "est", "ly", "ity", "y", "al")


def berkeley_class(word: str, first: bool, lexicon: Container[str]) -> str | None:
    """The word's class or, if the lexicon lacks that, the narrowest wider one that it has."""
    if not word:
        return None
    if f"{ANY_WORD}-LC" in lexicon:
        marks = _english_marks(word, first, word.lower() in lexicon)
    elif any(f"{ANY_WORD}-{shape}" in lexicon for shape in ("L", "U", "S")):
        marks = _general_marks(word, first)
    else:
        return None
    names = ("-".join([ANY_WORD, *marks[:count]]) for count in range(len(marks), -1, -1))
    return next((name for name in names if name in lexicon), None)


def _english_marks(word: str, first: bool, is_known_in_lower_case: bool) -> list[str]:
    # A letter of a script without case counts as a capital, unless it opens the word.
    capitals = sum(letter.isalpha() and not letter.islower() for letter in word)
    has_digit, has_dash, lowered = any(map(str.isdecimal, word)), "-" in word, word.lower()
    if word[0].istitle() and first and capitals == 1:
        marks = ["INITC", *["KNOWNLC"] * is_known_in_lower_case]
    elif word[0].istitle() or (capitals and not word[0].isalpha()):
        marks = ["CAPS"]
    else:
        marks = ["LC"] * any(map(str.islower, word))
    marks += ["NUM"] * has_digit + ["DASH"] * has_dash
    if lowered.endswith("s") and len(word) >= 3:
        return marks + ["s"] * (lowered[-2] not in "siu")
    if len(word) >= 5 and not has_dash and not (has_digit and capitals):
        return marks + [ending for ending in _ENDINGS if lowered.endswith(ending)][:1]
    return marks


def _general_marks(word: str, first: bool) -> list[str]:
    has_lower = any(map(str.islower, word))
    if word[0].istitle():
        shape = ("SC" if first else "C") if has_lower else "AC"
    else:
        shape = "L" if has_lower else "U" if any(map(str.isalpha, word)) else "S"
    digits = ["N" if word.isdecimal() else "n"] * any(map(str.isdecimal, word))
    signs = [mark for sign, mark in {"-": "H", ".": "P", ",": "C"}.items() if sign in word]
    return [shape, *digits, *signs, *[word[-1].lower()] * (len(word) > 3 and word[-1].isalpha())]
