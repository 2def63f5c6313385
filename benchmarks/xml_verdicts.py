"""Whether `treempc check` and xmllint give the same verdicts on real schemas.

The schemas are those of Debian's docbook-xml, docbook5-xml and w3c-sgml-lib. The documents are
ours: one that is right for each schema, and copies of it with one random edit each, mostly wrong.
"""

import argparse
import json
import os
import random
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from harness import TREEMPC, markdown

SHARE = Path("/usr/share/xml")
DOCBOOK_5 = SHARE / "docbook/schema"
XINCLUDE = 'xmlns:xi="http://www.w3.org/2001/XInclude"'

SECTION = """<section {id}="roots"><title>Roots</title>
<para>See <xref linkend="leaves"/> and <emphasis role="strong">dig</emphasis>.</para>
<itemizedlist><listitem><para>Tap</para></listitem><listitem><para>Heart</para></listitem>
</itemizedlist>
<informaltable frame="all"><tgroup cols="1"><tbody><row><entry>Oak</entry></row></tbody></tgroup>
</informaltable></section>"""
ARTICLE = """<article{top}><title>Trees</title>{section}
<section {id}="leaves"><title>Leaves</title>
<para>They fall<footnote {id}="fall"><para>Most do.</para></footnote>, and fall
<footnoteref linkend="fall"/>.</para>
<orderedlist numeration="arabic"><listitem><para>Bud</para></listitem></orderedlist></section>
</article>"""
ARTICLE_4 = ARTICLE.format(top="", id="id", section=SECTION.format(id="id"))
TOP_5 = ' xmlns="http://docbook.org/ns/docbook" version="5.0"'
ARTICLE_5 = ARTICLE.format(top=TOP_5, id="xml:id", section=SECTION.format(id="xml:id"))
PAGE = """<html xmlns="http://www.w3.org/1999/xhtml"><head><title>Trees</title></head>
<body><h1 id="top">Oak &amp; ash&nbsp;</h1><p><em>Old</em> <img src="oak.png" alt="An oak"/></p>
<ul><li><a href="#top">Up</a></li><li>Down</li></ul>
<table><tr><th id="age">Age</th></tr><tr><td headers="age" align="left">300</td></tr></table>
</body></html>"""
DRAWING = """<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><title>A tree</title>
<defs><linearGradient id="bark"><stop offset="0"/></linearGradient></defs>
<g fill-rule="evenodd"><rect width="1" height="5"/><circle r="3"/></g>
<text x="1">Oak</text></svg>"""
FORMULA = """<math xmlns="http://www.w3.org/1998/Math/MathML" display="block"><mrow><mi>n</mi>
<mo form="infix">&le;</mo><mfrac><msup><mi>d</mi><mn>2</mn></msup><mn>2</mn></mfrac>
</mrow></math>"""
SHOW = """<smil xmlns="http://www.w3.org/2001/SMIL20/Language"><head><layout><region id="all"/>
</layout></head><body><seq><img src="oak.png" region="all" fill="freeze"/></seq></body></smil>"""


class Suite(NamedTuple):
    options: tuple[str, ...]
    prolog: str
    body: str
    is_part: bool = False
    """Whether the body, which is what gets edited, is a file that the prolog takes in as PART."""


def doctype(root: str, public: str, subset: str = "") -> str:
    return f'<!DOCTYPE {root} PUBLIC "{public}" "unknown.dtd" [{subset}]>\n'


def by_doctype(body: str, public: str) -> Suite:
    return Suite(("--valid",), doctype(re.findall(r"\w+", body)[0], public), body)


def docbook(version: str) -> str:
    return f"-//OASIS//DTD DocBook XML V{version}//EN"


SUITES = {
    **{f"DocBook {v}": by_doctype(ARTICLE_4, docbook(v)) for v in ("4.1.2", "4.2", "4.4", "4.5")},
    "DocBook 4.5, in entities": Suite(
        ("--noent", "--valid"),
        doctype("article", docbook("4.5"), '<!ENTITY part SYSTEM "PART">')
        + ARTICLE.format(top="", id="id", section="&part;"),
        SECTION.format(id="id"),
        is_part=True,
    ),
    "DocBook 4.5, XInclude": Suite(
        ("--xinclude", "--postvalid"),
        doctype("article", docbook("4.5"))
        + ARTICLE.format(top="", id="id", section=f'<xi:include {XINCLUDE} href="PART"/>'),
        SECTION.format(id="id"),
        is_part=True,
    ),
    "DocBook 5, DTD": Suite(("--dtdvalid", f"{DOCBOOK_5}/dtd/5.0/docbook.dtd"), "", ARTICLE_5),
    "DocBook 5, XSD": Suite(("--schema", f"{DOCBOOK_5}/xsd/5.0/docbook.xsd"), "", ARTICLE_5),
    "DocBook 5, RELAX NG": Suite(("--relaxng", f"{DOCBOOK_5}/rng/5.0/docbook.rng"), "", ARTICLE_5),
    "XHTML 1.0 Strict": by_doctype(PAGE, "-//W3C//DTD XHTML 1.0 Strict//EN"),
    "XHTML 1.0 Transitional": by_doctype(PAGE, "-//W3C//DTD XHTML 1.0 Transitional//EN"),
    "XHTML 1.1": by_doctype(PAGE, "-//W3C//DTD XHTML 1.1//EN"),
    "XHTML Basic 1.1": by_doctype(PAGE, "-//W3C//DTD XHTML Basic 1.1//EN"),
    "SVG 1.0": by_doctype(DRAWING, "-//W3C//DTD SVG 1.0//EN"),
    "SVG 1.1": by_doctype(DRAWING, "-//W3C//DTD SVG 1.1//EN"),
    "MathML 2": by_doctype(FORMULA, "-//W3C//DTD MathML 2.0//EN"),
    "MathML 3": by_doctype(FORMULA, "-//W3C//DTD MathML 3.0//EN"),
    "SMIL 2": by_doctype(SHOW, "-//W3C//DTD SMIL 2.0//EN"),
}

LEAF = r"<([\w:]+)[^<>]*?(/>|>[^<]*</\1>)"
ATTRIBUTE = r' (?!xmlns)([\w:-]+)="([^"]*)"'
EDITS = [  # a pattern, and what takes the place of one match
    (LEAF, ""),
    (LEAF, r"\g<0>\g<0>"),
    (LEAF, "<stranger/>"),
    (LEAF, r"stray text\g<0>"),
    (LEAF, r"<!-- a remark -->\n\g<0>"),
    (ATTRIBUTE, ""),
    (ATTRIBUTE, r' \1="other"'),
    (ATTRIBUTE, r' \1="1 2"'),
    (ATTRIBUTE, r'\g<0> strange="1"'),
    (r"</\w+>", ""),
    (r"</\w+>", r"&unknown;\g<0>"),
]


def variants(body: str, count: int, rng: random.Random) -> Iterator[str]:
    yield body
    for number in range(count - 1):
        pattern, replacement = EDITS[number % len(EDITS)]
        found = rng.choice(list(re.finditer(pattern, body)))
        yield body[: found.start()] + found.expand(replacement) + body[found.end() :]


def write(suite: Suite, count: int, folder: Path) -> list[str]:
    names = [f"{number}.xml" for number in range(count)]
    for name, body in zip(names, variants(suite.body, count, random.Random(1)), strict=True):
        if suite.is_part:
            (folder / f"part-{name}").write_text(body)
            (folder / name).write_text(suite.prolog.replace("PART", f"part-{name}"))
        else:
            (folder / name).write_text(suite.prolog + body)
    return names


def ours(suite: Suite, names: list[str], folder: Path) -> list[bool]:
    command = [*TREEMPC, "check", "--format", "json", "--noout", "--nonet", *suite.options, *names]
    done = subprocess.run(command, cwd=folder, capture_output=True)
    if done.returncode > 1 or not done.stdout:
        raise SystemExit(done.stderr.decode())
    failed = {each["document"] for each in json.loads(done.stdout) if each["severity"] == "error"}
    return [name not in failed for name in names]


def theirs(suite: Suite, name: str, folder: Path) -> bool:
    command = ["xmllint", "--noout", "--nonet", *suite.options, name]
    return subprocess.run(command, cwd=folder, capture_output=True).returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=45, help="for each schema")
    parser.add_argument("--only", default="", help="the schemas whose names hold this")
    arguments = parser.parse_args()
    if not (shutil.which("xmllint") and DOCBOOK_5.exists() and (SHARE / "w3c-sgml-lib").exists()):
        parser.error("it needs libxml2-utils, docbook-xml, docbook5-xml and w3c-sgml-lib")
    os.environ["XML_CATALOG_FILES"] = "/etc/xml/catalog"
    rows, all_agree = [], True
    for title, suite in SUITES.items():
        if arguments.only not in title:
            continue
        with TemporaryDirectory(prefix="treempc-benchmark-") as scratch:
            names = write(suite, arguments.documents, folder := Path(scratch))
            verdicts, differing = ours(suite, names, folder), 0
            for name, verdict in zip(names, verdicts, strict=True):
                if verdict != theirs(suite, name, folder):
                    differing += 1
                    text = (folder / ("part-" * suite.is_part + name)).read_text()
                    who = "treempc" if verdict else "xmllint"
                    print(f"{title}: only {who} passes\n{text}\n", file=sys.stderr)
        if not verdicts[0]:
            print(f"{title}: the document without an edit fails", file=sys.stderr)
        all_agree &= verdicts[0] and not differing
        rows.append((title, sum(verdicts), len(names) - sum(verdicts), differing))
    print(markdown(("Schema", "Passed", "Failed", "xmllint differs"), rows))
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
