"""``@FILE``: flags that are kept in a text file, and the flags that repeat a run."""

import codecs
import os
import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

_MOST_BYTES, _MOST_WORDS, _DEEPEST = 2**20, 100_000, 16
_TEXT_SUFFIXES = ("", ".txt", ".args", ".flags", ".flow", ".cfg", ".conf", ".ini", ".par", ".rsp")
_TAKE_PATHS = ("--noise", "--qc", "--report", "--wavelet")
# These say what is read and written, and not what is done to it.
_NOT_OF_THE_METHOD = re.compile(r"--(tune|overwrite|noise|qc.*|report|traces|gathers|scheduler)")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A word processor's quotes count too. A backslash escapes nothing, since Windows paths hold them.
_QUOTES = {'"': '"', "'": "'", "\u201c": "\u201d", "\u2018": "\u2019"}
_WORD = re.compile(
    rf"(?P<comment>#.*)|(?P<head>@|[^\s={''.join(_QUOTES)}]+=)?(?P<quote>[{''.join(_QUOTES)}])|\S+"
)


def with_files_read(words: Sequence[str]) -> list[str]:
    """Replace each ``@FILE`` by the words in that file."""
    expanded = list(islice(_expand(words, Path(), ()), len(words) + _MOST_WORDS + 1))
    if len(expanded) > len(words) + _MOST_WORDS:
        raise ValueError(f"The files of flags hold over {_MOST_WORDS:,} words")
    return expanded


def repeating_flags(options: Namespace, settings: Sequence[str]) -> str:
    """Return the flags of a run that decide its result, with `settings` in place of --tune."""
    kept, words = [], iter(options.words)
    for word in words:
        flag, equals, _ = word.partition("=")
        if not flag.startswith("--") or flag == "--":
            continue
        is_switch = isinstance(getattr(options, flag[2:].replace("-", "_"), None), bool)
        value = [] if equals or is_switch else [next(words)]
        if not _NOT_OF_THE_METHOD.fullmatch(flag):
            kept += [word, *value]
    kept += [word for setting in settings for word in ("--set", setting)]
    return " ".join(w if re.fullmatch(r"[\w.,=:+-]+", w) else f'"{w}"' for w in kept)


def _expand(words: Sequence[str], folder: Path, callers: tuple[str, ...]) -> Iterator[str]:
    """Yield the words. A file that is named in another is looked for beside it first."""
    for previous, word in zip(["", *words], words, strict=False):
        path = folder / word[1:] if os.path.exists(folder / word[1:]) else Path(word[1:])  # noqa: PTH110
        is_named = (
            word.startswith("@") and previous not in _TAKE_PATHS and not os.path.lexists(word)
        )
        text = _read(path, word) if is_named else None
        if text is None:
            yield word
        elif (identity := os.path.realpath(path)) in callers or len(callers) >= _DEEPEST:
            raise ValueError(f"{word} names itself, directly or through other files of flags")
        else:
            yield from _expand(list(_words_of(text, path)), path.parent, (*callers, identity))


def _read(path: Path, word: str) -> str | None:
    """Return the text of a file of flags, or None if `word` is rather the name of an output."""
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        text = _decode(content) if len(content) <= _MOST_BYTES else "\0"
        fault = "it is not a short text file" * ("\0" in text)
    except OSError as error:
        text, fault = "", error.strerror or str(error)
    if fault and path.suffix.lower() in _TEXT_SUFFIXES:
        raise ValueError(
            f"cannot read flags from {word[1:] or 'a file with no name'}: {fault}. For a file "
            f"that is really called {word}, write ./{word}"
        )
    return None if fault else text


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding, "replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _words_of(text: str, path: Path) -> Iterator[str]:
    for number, line in enumerate(re.sub("[\ufeff\u200b\x1a]", "", text).splitlines(), 1):
        position = 0
        while (found := _WORD.search(line, position)) and not found["comment"]:
            word, position = found[0], found.end()
            if quote := found["quote"]:
                inside, closed, _ = line[position:].partition(_QUOTES[quote])
                if not closed:
                    raise ValueError(f"{path}, line {number}: the quote {quote} is not closed")
                position += len(inside) + 1
                yield (found["head"] or "") + inside
            elif word not in ("\\", "^"):  # a line that was continued in a shell
                yield re.sub("^[\u2013\u2014](?=[a-z])", "--", word)  # as a word processor types it
