"""XML files. They may not declare entities, which can swell without bound or name other files."""

from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException, ElementTree

from loadweave.errors import InputError
from loadweave.readers.entsoe_xml import read_entsoe
from loadweave.readers.frame import NoTableError
from loadweave.readers.green_button import read_green_button
from loadweave.readers.table import Table


def read_xml(text: str) -> Table:
    try:
        root = ElementTree.fromstring(text.strip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            "is XML that declares entities or a DOCTYPE, which are refused; remove them"
        ) from None
    except ParseError as error:
        raise InputError(f"is not valid XML ({error}); download it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag.endswith("_MarketDocument"):
        return read_entsoe(root)
    if root.find(".//IntervalBlock") is not None:
        return read_green_button(root)
    raise NoTableError("is XML, but neither ENTSO-E's nor Green Button readings; download the table as CSV")
