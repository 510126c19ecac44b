"""Which layouts a Bogoliubov-de Gennes matrix fits, and whether they mean the same Hamiltonian."""

import sys
import warnings
from typing import Any

import numpy as np

from braidql.tdp import checks
from braidql.tdp.matrices.layouts import COMMON, NAMED, Layout

_KRON_ORDERS = {
    "time-reversed sites": "kron(tau, sigma)",
    "up down+ down -up+": "kron(sigma, tau)",
}


def misfit(layout: Layout, matrix: Any) -> str | None:
    """Why a Hermitian matrix cannot be in this layout, if it cannot."""
    size = matrix.shape[0]
    if size % layout.rows:
        return f"its {size} rows are no multiple of the {layout.rows} of a site"
    spinor = layout.spinor(size)
    if not spinor.doubled:
        return None
    partners, signs = spinor.conjugates()
    mirror = matrix[partners][:, partners].conj() * signs * -signs[:, None]
    mirror = mirror if isinstance(mirror, np.ndarray) else mirror.tocsr()
    if not (place := checks.worst_mismatch(matrix, mirror)):
        return None
    i, j = place
    return (
        f"entry [{i}, {j}] is {matrix[i, j]:.12g}, but particle-hole symmetry with entry "
        f"[{partners[i]}, {partners[j]}] makes it {mirror[i, j] + 0:.12g}"
    )


def advice_on(matrix: Any) -> str:
    """What to tell someone whose matrix does not fit the layout that they gave."""
    fitting = _fitting(matrix, COMMON)
    if not fitting:
        return "No named layout fits: check the holes' signs, or spell out one site's operators"
    first, *others = (_in_blocks(text, matrix) for text in fitting)
    advice = f"It would fit {' or '.join(map(_described, fitting))}"
    if not all(_same(first, other) for other in others):
        advice += ". These mean different Hamiltonians, so give the one in which it was built"
    return advice


def warn_if_ambiguous(name: str, layout: Layout, matrix: Any) -> None:
    """Warn if a layout was given by name, and another reads the matrix differently and as well.

    Symmetry cannot tell kron(tau, sigma) from kron(sigma, tau). But the wrong one of them turns
    the kinetic energy tau_z into a hopping sigma_z, opposite for the two spins. So a reading with
    less spin-independent hopping than the given one is no cause for a warning.
    """
    if layout.text not in NAMED:
        return
    if not (others := _fitting(matrix, tuple(text for text in COMMON if text != layout.text))):
        return
    given, readings = _in_blocks(layout.text, matrix), {o: _in_blocks(o, matrix) for o in others}
    least = (1 - checks.SYMMETRY_TOLERANCE) * _spin_independent_hopping(given)
    rivals = [
        text
        for text, reading in readings.items()
        if not _same(given, reading) and _spin_independent_hopping(reading) >= least
    ]
    if rivals:
        warnings.warn(
            f"{name} is read in layout {_described(layout.text)}, but it also fits "
            f"{' and '.join(map(_described, rivals))} as another Hamiltonian. Check how it was "
            f"built; to confirm this reading, give layout={NAMED[layout.text]!r}",
            RuntimeWarning,
            stacklevel=_callers_level(),
        )


def _fitting(matrix: Any, layouts: tuple[str, ...]) -> list[str]:
    return [text for text in layouts if not misfit(Layout(text), matrix)]


def _described(text: str) -> str:
    return f"{text!r} (the order of {_KRON_ORDERS[text]})" if text in _KRON_ORDERS else repr(text)


def _in_blocks(text: str, matrix: Any) -> tuple[Any, Any]:
    """The sparse normal and pairing matrices, h and Delta, that a layout finds in the matrix."""
    from scipy import sparse

    spinor = Layout(text).spinor(matrix.shape[0])
    signed = sparse.csr_array(sparse.csr_array(matrix) * spinor.signs * spinor.signs[:, None])
    electrons, holes = np.split(np.argsort(spinor.places), 2)
    return signed[electrons][:, electrons], signed[electrons][:, holes]


def _same(one: tuple[Any, Any], other: tuple[Any, Any]) -> bool:
    """Whether two readings agree, but for the sign of Delta, which is a choice of gauge."""
    rounding = checks.SYMMETRY_TOLERANCE * max(abs(part).max() for part in one)
    pairing = min(abs(one[1] - sign * other[1]).max() for sign in (1, -1))
    return bool(max(abs(one[0] - other[0]).max(), pairing) <= rounding)


def _spin_independent_hopping(reading: tuple[Any, Any]) -> float:
    """The sum over sites i < j of |h(i up, j up) + h(i down, j down)|^2, two modes to a site."""
    from scipy import sparse

    normal, end = reading[0], reading[0].shape[0] // 2 * 2
    both = normal[0:end:2, 0:end:2] + normal[1:end:2, 1:end:2]
    return float((abs(sparse.triu(both, 1).data) ** 2).sum())


def _callers_level() -> int:
    """The `stacklevel` at which a warning names the line that called the package."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("braidql."):
        level, frame = level + 1, frame.f_back
    return level
