"""`load_linked` lives in `unshuffle.formula.linked`."""

from unshuffle.formula.linked import load_linked as load_linked
