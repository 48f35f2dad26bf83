"""Writing XML."""

import re
from xml.etree.ElementTree import Element, indent, tostring

from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_xml(path: StrPath, root: Element) -> None:
    """Write an indented document, with U+FFFD for each character that XML cannot hold."""
    indent(root, "    ")
    text = _NOT_XML.sub("\ufffd", tostring(root, "unicode"))
    document = f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'
    write_atomically(path, document.encode(errors="replace"))
