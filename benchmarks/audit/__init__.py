"""An audit of the error estimate on random programs and devices.

The judge is `device`, `ideal` and `judge`. It reads a schedule's JSON, and imports no braidql.
"""
