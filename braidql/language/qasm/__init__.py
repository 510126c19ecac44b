"""OpenQASM 2 and 3."""

import re

from braidql.errors import require_extra
from braidql.language.mistakes import Mistakes, Source
from braidql.program import Program

HEADER = re.compile(r"(?:\s|//[^\n]*|/\*(?s:.*?)\*/)*+OPENQASM\b\s*([0-9]*)", re.IGNORECASE)
_ONLY_IN_QASM3 = re.compile(r'(?:^|;) *(?:include *"stdgates\.inc"|qubit *\[|qubit +\w+ *;)', re.M)


def read(source: Source, mistakes: Mistakes) -> Program:
    header = HEADER.match(source.text)
    if header[1] == "3" if header else _ONLY_IN_QASM3.search(source.text):
        require_extra("OpenQASM 3", "qasm3", "antlr4", "openqasm3.parser")
        from braidql.language.qasm.version3 import Qasm3Reader

        return Qasm3Reader(source, mistakes).read()
    from braidql.language.qasm.version2 import Qasm2Reader

    return Qasm2Reader(source, mistakes).read()
