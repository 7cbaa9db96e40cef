"""Write any name for pdfLaTeX, which has no Greek letters or symbols in its text."""

import unicodedata


def _pairs(table: str) -> dict[str, str]:
    """Read entries such as "∂partial": a character, then its command."""
    return {entry[0]: "\\" + entry[1:] for entry in table.split()}


# ruff: noqa: RUF001
_TEXT = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **_pairs(
        r"\textbackslash{} ~textasciitilde{} ^textasciicircum{} <textless{} "
        ">textgreater{} |textbar{} łl{} ŁL{} œoe{} ŒOE{} "
        "ıi{} ȷj{} €texteuro{} £pounds{} ¥textyen{} ¢textcent{} §S{} ‰textperthousand{}"
    ),
    # After a line break, a bracket would open an optional argument.
    "[": "{[}",
    "]": "{]}",
    **{"‐": "-", "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''"},
}
# Only commands that need no package. These entries take precedence over Unicode's
# decompositions, which would turn each variant of a letter into the usual one.
_MATH = {
    **_pairs(
        "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda "
        "μmu νnu ξxi πpi ρrho ςvarsigma σsigma τtau υupsilon φvarphi χchi ψpsi ωomega "
        "ϵepsilon ϑvartheta ϖvarpi ϱvarrho ϕphi ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi "
        "ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega ∆Delta ∇nabla ∂partial ∑sum ∏prod ∫int √surd "
        "∞infty ℓell ℏhbar ±pm ∓mp ×times ÷div ·cdot ⋅cdot ∙bullet •bullet ∘circ ∗ast "
        "⋆star ⊕oplus ⊖ominus ⊗otimes ⊙odot ≤leq ≥geq ⩽leq ⩾geq ≠neq ≈approx ≡equiv "
        "∼sim ≃simeq ≅cong ∝propto ≪ll ≫gg ≺prec ≻succ ⊥perp ⊤top ∣mid ∥parallel ‖Vert "
        "∈in ∉notin ∋ni ⊂subset ⊃supset ⊆subseteq ⊇supseteq ∩cap ∪cup ∅emptyset "
        "∀forall ∃exists ¬neg ∧wedge ∨vee →rightarrow ←leftarrow ↔leftrightarrow "
        "↑uparrow ↓downarrow ⇒Rightarrow ⇐Leftarrow ⇔Leftrightarrow ↦mapsto ⟨langle "
        "⟩rangle ⌊lfloor ⌋rfloor ⌈lceil ⌉rceil †dagger ‡ddagger △triangle ℵaleph"
    ),
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο−∕⁄∶", "ABEZHIKMNOPTXo-//:", strict=True)),
    "′": r"{}^\prime",
    "ℇ": r"\mathcal{E}",
    "°": r"{}^\circ",
}
# Each combining mark's command in text, and in mathematics.
_ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0305": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030b": ("H", None),
    "\u030c": ("v", "check"),
    "\u0323": ("d", None),
    "\u0327": ("c", None),
    "\u20d7": (None, "vec"),
}
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


def _accented(base: str, mark: str) -> str:
    in_text, in_math = _ACCENTS.get(mark, (None, None))
    is_math = base.count("$") == 2 and base[0] == base[-1] == "$"
    if in_math and (is_math or not in_text):
        inner = base[1:-1] if is_math else rf"\mbox{{{base}}}"
        return rf"$\{in_math}{{{inner}}}$"
    return rf"\{in_text}{{{base}}}" if in_text else base + _spelt_out(mark)


def _spelt_out(character: str) -> str:
    name = unicodedata.name(character, f"U+{ord(character):04X}")
    return f"{{[}}{name.lower()}{{]}}"


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATH:
        return f"${_MATH[character]}$"
    category = unicodedata.category(character)
    if category in ("Cc", "Cf"):  # they have no shape
        return " " if character.isspace() else ""
    if character.isascii() or "À" <= character <= "ÿ":  # pdfLaTeX reads these itself
        return character
    plain = unicodedata.normalize("NFKD", character)
    is_known = all(c.isascii() or c in _MATH or c in _ACCENTS for c in plain)
    name = unicodedata.name(character, "")
    is_symbol = name.startswith(("GREEK", "MATHEMATICAL", "COMBINING", "MODIFIER"))
    is_symbol |= 0x2100 <= ord(character) < 0x2150  # such as the script letters
    if category[0] in "LM" and not (is_known or is_symbol):
        return character  # a letter that needs the document's package for its language
    if plain == character or not (written := _joined(plain)).isascii():
        return _spelt_out(character)
    command = _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0])
    return f"{command}{{{written}}}" if command else written


def _joined(text: str) -> str:
    pieces: list[str] = []
    for character in text:
        is_mark = unicodedata.name(character, "").startswith("COMBINING")
        if is_mark and pieces and max(pieces[-1], default="") <= "ÿ":
            pieces[-1] = _accented(pieces[-1], character)
        else:
            pieces.append(_character(character))
    return "".join(pieces)


def latex_text(text: str) -> str:
    """Return LaTeX that prints the text. A symbol without a command gets its name."""
    return _joined(unicodedata.normalize("NFC", text))
