"""The internal or the external subset: declarations, conditional sections and references."""

import re

from treempc.xml import syntax
from treempc.xml.diagnostics import Fault, Malformed
from treempc.xml.dtd import declarations
from treempc.xml.dtd.dtd import Entity
from treempc.xml.dtd.parameters import Abandoned, Input, Inputs, Markup, straddles
from treempc.xml.syntax import Cursor, shown

_OPENINGS = (b"<!ELEMENT", b"<!ATTLIST", b"<!ENTITY", b"<!NOTATION")
_CONDITION = re.compile(rb"INCLUDE|IGNORE")
_BRACKET = re.compile(rb"<!\[|\]\]>")
_PLAIN_ENTITY = re.compile(rb"""<!ENTITY[ \t\r\n]+([A-Z_a-z][-.\w]*)[ \t\r\n]+"([^"%&\r]*)" *>""")
_UNCLOSED = "this conditional section is never closed by ']]>'"


def read_subset(inputs: Inputs) -> None:
    """Read the one input on the stack to its end or, if it is the document, past its `]`."""
    try:
        _Subset(inputs).read()
    except Malformed as error:
        raise Malformed(*inputs.top.fault(*error.fault[:2])[:2]) from None
    except Abandoned as error:
        raise Malformed(*error.fault[:2]) from None


class _Subset:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.dtd = inputs, inputs.dtd
        self.sections: list[tuple[Input, int]] = []  # the open ones, innermost last

    def read(self) -> None:
        inputs = self.inputs
        while inputs.stack:
            top, cursor = inputs.top, inputs.top.cursor
            cursor.space()
            in_document = len(inputs.stack) == 1 and not top.outside
            if cursor.take(b"]") if in_document else cursor.done:
                if self.sections and (self.sections[-1][0] is top or len(inputs.stack) == 1):
                    opener, start = self.sections[-1]
                    raise Abandoned(opener.fault(start, _UNCLOSED))
                inputs.leave()
            elif cursor.sees(b"%"):
                inputs.enter(whole=True)
            elif cursor.sees(b"<!["):
                self._open_section(top)
            elif self.sections and cursor.take(b"]]>"):
                self._close_section()
            elif plain := _PLAIN_ENTITY.match(cursor.data, cursor.at):
                self._plain_entity(top, plain)
            elif not cursor.comment_or_instruction():
                opening = next(filter(cursor.sees, _OPENINGS), None)
                wanted = "a declaration or ']'" if in_document else "a declaration"
                self._declaration(top, opening or cursor.expected(wanted))

    def _plain_entity(self, top: Input, found: re.Match[bytes]) -> None:
        """The commonest declaration, in a tenth of the time that `_declaration` takes for it."""
        external, top.cursor.at = top.outside or not top.is_file, found.end()
        entity = Entity(top.offset(found.start()), found[2], external=external, base=top.base)
        if self.inputs.binding:
            self.dtd.entities.setdefault(found[1], entity)

    def _open_section(self, top: Input) -> None:
        if not top.outside:
            raise Malformed(top.cursor.at, "a conditional section belongs in an external DTD")
        self.sections.append((top, top.cursor.at))
        markup = self.inputs.markup("conditional section", b"<![", b"[")
        cursor = Cursor(bytes(markup.text), 3)
        try:
            cursor.space()
            condition = cursor.match(_CONDITION) or cursor.expected("INCLUDE or IGNORE")
            cursor.space()
            cursor.need(b"[")
        except Malformed as error:
            raise _located(markup, error) from None
        if condition == b"IGNORE":
            self._ignore()
            self._close_section()

    def _ignore(self) -> None:
        depth = 1
        while depth:
            cursor = self.inputs.top.cursor
            if found := _BRACKET.search(cursor.data, cursor.at):
                cursor.at, depth = found.end(), depth + (1 if found[0] == b"<![" else -1)
            elif self.inputs.top.whole:
                opener, start = self.sections[-1]
                raise Abandoned(opener.fault(start, _UNCLOSED))
            else:
                self.inputs.leave()

    def _close_section(self) -> None:
        opener, start = self.sections.pop()
        if opener is not self.inputs.top:
            self.inputs.invalid(opener.fault(start, straddles("conditional section", b"]]>")))

    def _declaration(self, top: Input, opening: bytes) -> None:
        if top.outside:
            markup = self.inputs.markup("declaration", opening, b">")
            cursor = Cursor(bytes(markup.text), beyond=self.inputs.top.cursor.beyond)
        else:
            markup, cursor = Markup(starts=[0], pieces=[(top, 0)]), top.cursor
        offset, external = _offset(markup, cursor.at), top.outside or not top.is_file
        try:
            cursor.take(opening)
            cursor.need_space()
            if opening == b"<!ELEMENT":
                element = declarations.element(cursor, offset)
                self.dtd.rules.elements.append(element._replace(external=external))
            elif opening == b"<!NOTATION":
                self.dtd.rules.notations.append(declarations.notation(cursor, offset))
            elif opening == b"<!ATTLIST":
                self._attribute_list(cursor, markup, external)
            else:
                self._entity(cursor, markup, Entity(offset, None, external=external, base=top.base))
            cursor.space()
            cursor.need(b">", "to end the declaration")
        except Malformed as error:
            if not top.outside and cursor.data[error.fault.offset : error.fault.offset + 1] == b"%":
                message = "only an external DTD may use a parameter entity inside a declaration"
                error.fault = error.fault._replace(message=message)
            raise _located(markup, error) from None

    def _attribute_list(self, cursor: Cursor, markup: Markup, external: bool) -> None:
        element = declarations.qualified_name(cursor, "an element's name")
        for name, written in declarations.attributes(cursor):
            attribute = written._replace(offset=_offset(markup, written.offset), external=external)
            if not self.inputs.binding:
                continue
            self.dtd.rules.declare(element, name, attribute)
            for found in syntax.REFERENCE.finditer(attribute.default or b""):
                if found[3] not in (None, *syntax.PREDEFINED) and found[3] not in self.dtd.entities:
                    message = f"the entity {shown(found[3])} is not declared before this default"
                    self.dtd.premature.append((found[3], Fault(attribute.offset, message)))

    def _entity(self, cursor: Cursor, markup: Markup, entity: Entity) -> None:
        general = not cursor.take(b"%")
        if not general:
            cursor.need_space()
        name = cursor.plain_name("an entity's name")
        cursor.need_space()
        if cursor.sees(b'"') or cursor.sees(b"'"):
            holder, start = markup.locate(cursor.at + 1)
            stop = start + len(cursor.literal("a value"))
            entity = entity._replace(text=self.inputs.value(holder, start, stop))
        else:
            location, notation = declarations.external_entity(cursor, general)
            entity = entity._replace(location=location, notation=notation)
        if self.inputs.binding:
            (self.dtd.entities if general else self.dtd.parameters).setdefault(name, entity)


def _offset(markup: Markup, at: int) -> int:
    source, at = markup.locate(at)
    return source.offset(at)


def _located(markup: Markup, error: Malformed) -> Abandoned:
    source, at = markup.locate(error.fault.offset)
    return Abandoned(source.fault(at, error.fault.message))
