"""The documents that `xml_check.py` times."""

import gzip
import random
from pathlib import Path

DOCBOOK = (
    'PUBLIC "-//OASIS//DTD DocBook XML V4.5//EN"'
    ' "http://www.oasis-open.org/docbook/xml/4.5/docbookx.dtd"'
)
WORDS = ("tree", "forêt", "layer", "cluster", "größe", "root", "leaf", "edge", "round", "señal")


def repeat_entries(dictionary: Path, size: float, document: Path) -> None:
    """Write the dictionary with its entries repeated, a line at a time, up to `size` bytes."""
    with open(document, "wb") as out:
        begun = False
        while out.tell() < size:
            with (gzip.open if dictionary.suffix == ".gz" else open)(dictionary, "rb") as lines:
                wanted = not begun
                for line in lines:
                    if line.startswith(b"<character>"):
                        wanted = out.tell() < size or not begun
                        begun = True
                        if not wanted:
                            break
                    if wanted and not line.startswith(b"</kanjidic2>"):
                        out.write(line)
            if not begun:
                raise SystemExit(f"{dictionary} has no <character> entries")
        out.write(b"</kanjidic2>\n")


def docbook_articles(count: int, folder: Path) -> None:
    """Small DocBook 4.5 files, each of which declares a different general entity."""
    rng = random.Random(1)
    for number in range(count):
        name = f"product{number}"
        sections = "".join(
            f'<section id="s{at}"><title>{_text(rng, 3)}</title>\n'
            f"<para>&{name}; &mdash; {_text(rng, 30)} <emphasis>{_text(rng, 2)}</emphasis>"
            ' <xref linkend="s0"/></para>\n'
            f"<itemizedlist><listitem><para>{_text(rng, 9)}</para></listitem></itemizedlist>\n"
            f"<programlisting>{_text(rng, 9)}</programlisting></section>\n"
            for at in range(rng.randint(2, 8))
        )
        doctype = f'<!DOCTYPE article {DOCBOOK} [<!ENTITY {name} "Version {number}">]>'
        article = f"{doctype}\n<article><title>&{name};</title>\n{sections}</article>\n"
        (folder / f"{number}.xml").write_text(article, encoding="utf-8")


def mixed_files(count: int, folder: Path) -> None:
    """Files of 1 to 8 kB. A fifth each is plain, has namespaces, has a byte order mark, is in
    Latin-1, and has an internal subset of its own."""
    rng = random.Random(1)
    for number in range(count):
        kind = ("plain", "namespaces", "marked", "latin", "subset")[number % 5]
        encoding = "ISO-8859-1" if kind == "latin" else "UTF-8"
        prolog = "\ufeff" * (kind == "marked") + f'<?xml version="1.0" encoding="{encoding}"?>\n'
        prefix, declared, reference = "", "", "&amp;"
        if kind == "namespaces":
            prefix, declared = "m:", ' xmlns="urn:list" xmlns:m="urn:meta"'
        elif kind == "subset":
            reference = f"&e{number};"
            prolog += f'<!DOCTYPE list [\n<!ENTITY e{number} "{_text(rng, 2)}">\n'
            prolog += '<!ATTLIST item state CDATA "new">\n]>\n'
        items = "".join(
            f'  <item id="i{at}" {prefix}rank="{rng.randrange(99)}">\n'
            f"    <{prefix}name>{_text(rng, 2)}</{prefix}name>\n"
            f"    <note>{_text(rng, 8)} {reference}</note>\n  </item>\n"
            for at in range(rng.randint(5, 50))
        )
        text = f"{prolog}<list{declared}>\n{items}</list>\n"
        (folder / f"{number}.xml").write_text(text, encoding=encoding)


def _text(rng: random.Random, words: int) -> str:
    return " ".join(rng.choices(WORDS, k=words))
