"""Imports matplotlib, even under a notebook whose backend is not installed here."""

import os
from importlib import import_module
from importlib.util import find_spec

# A notebook passes this on to every command that it starts, in whichever environment.
if "inline" in os.environ.get("MPLBACKEND", "") and not find_spec("matplotlib_inline"):
    _asked = os.environ.pop("MPLBACKEND")
    try:
        import_module("matplotlib")
    finally:
        os.environ["MPLBACKEND"] = _asked
