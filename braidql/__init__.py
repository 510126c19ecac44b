"""A language, compiler and many-body simulator for Majorana braiding."""

__version__ = "0.1.0"
