"""Reading and writing XML."""

import re
from xml.etree.ElementTree import Element, ParseError, tostring
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException, ElementTree

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath, read_bytes
from wfst_lm.formats.files.atomic import write_atomically

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def read_xml(path: StrPath, program: str) -> Element:
    """The root of a file that `program` should have saved."""
    try:
        root: Element = ElementTree.fromstring(read_bytes(path))
    except ParseError as error:
        cause = f"the XML is damaged or cut short ({ErrorString(error.code)})"
        raise InputError(cause, path, error.position[0]) from None
    except DefusedXmlException:
        raise InputError(f"the XML declares entities, which {program} never does", path) from None
    except InputError:
        raise
    except (LookupError, ValueError):
        cause = f"the XML's encoding is unknown; save it again in {program}"
        raise InputError(cause, path) from None
    return root


def as_xml(element: Element) -> str:
    """An element's markup. A parser would read a bare carriage return as a line feed."""
    return tostring(element, "unicode").replace("\r", "&#13;")


def write_xml(path: StrPath, root: Element) -> None:
    """Write a document, with U+FFFD for each character that XML cannot hold."""
    text = _NOT_XML.sub("\ufffd", as_xml(root))
    document = f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'
    write_atomically(path, document.encode(errors="replace"))
