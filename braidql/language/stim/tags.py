"""The tags with which Bloqade and tsim write gates that Stim lacks. Stim itself ignores them."""

import math
import re
from typing import NamedTuple

from braidql.errors import BraidqlError, Place
from braidql.language.mistakes import Mistakes, quoted

TAGS_READ = (
    "Tags such as S[T] and I[R_X(...)] were read as the T gates and rotations that they stand for; "
    "Stim itself ignores them."
)
TAG_SPELLINGS = {
    "T": "S[T]",
    "T_DAG": "S_DAG[T]",
    "TPP": "SPP[T]",
    "TPP_DAG": "SPP_DAG[T]",
    **{f"R_{axis}": f"I[R_{axis}(theta=0.25*pi)]" for axis in "XYZ"},
    "U3": "I[U3(theta=0.5*pi, phi=0.25*pi, lambda=0*pi)]",
    "R_PAULI": "SPP[R_PAULI(theta=0.25*pi)]",
}

_ROTATION = re.compile(r" *(R_[XYZ]|R_PAULI|U3) *\((.*)", re.IGNORECASE)
_ANGLE = re.compile(r"(\w+)=([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\*pi")
_LIKE_T = re.compile(r" *T(?:_?DAG|DG)? *", re.IGNORECASE)


class Tagged(NamedTuple):
    """A gate of the table. For a Pauli product it is RZ, about that product."""

    gate: str
    angles: tuple[float, ...] = ()


def read_tag(name: str, tag: str, place: Place, mistakes: Mistakes) -> Tagged | None:
    """What the instruction `name` stands for under this tag, or None if it is only a label."""
    product = name in ("SPP", "SPP_DAG")
    if tag.partition(":")[0] == "T" and (product or name in ("S", "S_DAG")):
        return Tagged("RZ", (math.pi / 4,)) if product else Tagged("T" if name == "S" else "TDG")
    if _LIKE_T.fullmatch(tag):
        mistakes.warn(f"the tag of {name}[{tag}] was ignored; a T gate is written S[T]", place)
    rotation = _ROTATION.fullmatch(tag)
    if not rotation:
        return None
    kind = rotation[1].upper()
    names = ("theta", "phi", "lambda") if kind == "U3" else ("theta",)
    parts = rotation[2].replace(" ", "").removesuffix(")").split(",")
    found = [_ANGLE.fullmatch(part) for part in parts]
    angles = {one[1]: float(one[2]) * math.pi for one in found if one}
    well_placed = product if kind == "R_PAULI" else name == "I"
    complete = len(parts) == len(names) and angles.keys() == set(names)
    if not (well_placed and complete and all(map(math.isfinite, angles.values()))):
        message = f"the rotation {quoted(tag)} cannot be read here"
        raise BraidqlError(f"{message}; write it as in {TAG_SPELLINGS[kind]}", place)
    gate = {"U3": "U", "R_PAULI": "RZ"}.get(kind, kind.replace("_", ""))
    return Tagged(gate, tuple(angles[angle] for angle in names))
