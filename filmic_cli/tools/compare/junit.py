"""The JUnit XML that CI services show as test results."""

from collections import Counter
from collections.abc import Sequence
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

from filmic_cli.base.text import printable
from filmic_cli.tools.compare.outcome import DIFFERENT, FAILED, Outcome

_SUITE = "filmic.compare"
_ELEMENTS = {DIFFERENT: "failure", FAILED: "error"}


def junit(outcomes: Sequence[Outcome], signature: str) -> bytes:
    """A test for each pair: a difference is a failure, and trouble is an error."""
    counts = Counter(outcome.status for outcome in outcomes)
    totals = {"tests": str(len(outcomes)), "failures": str(counts[DIFFERENT]), "errors": str(counts[FAILED])}
    root = Element("testsuites", totals)
    root.append(Comment(f" {signature} "))
    suite = SubElement(root, "testsuite", {"name": _SUITE, **totals})
    for outcome in outcomes:
        case = SubElement(suite, "testcase", classname=_SUITE, name=printable(outcome.pair.name))
        if element := _ELEMENTS.get(outcome.status):
            lines = [outcome.reason, *outcome.change_lines()]
            SubElement(case, element, message=printable(outcome.reason)).text = "\n".join(
                map(printable, lines)
            )
    indent(root)
    document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"
