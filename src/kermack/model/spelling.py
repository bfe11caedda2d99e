"""One spelling for each name, however it was typed or pasted."""

from __future__ import annotations

import unicodedata

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_LOWER = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _GREEK_NAMES.split(), strict=True))
GREEK = _LOWER | {letter.upper(): name.capitalize() for letter, name in _LOWER.items()}
_SPELLED = str.maketrans(GREEK | {"ς": "sigma", "ɛ": "epsilon", "ɣ": "gamma", "ɸ": "phi", "{": "", "}": ""})


def spell(name: str) -> str:
    """`β` and `𝛽` as `beta`, `R₀` as `R0`, `μ_{h}` as `mu_h`."""
    return unicodedata.normalize("NFKC", name).translate(_SPELLED)
