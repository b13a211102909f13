"""Expands a bundled macro with its own parameter names, after declaring what it leaves to the user."""

import re

from cvrepl.syntax.parse.bundled import macro_forms, macro_names

_FIXED = (
    r"m?key|\w+_seed|nonce|keyseed|seed|[ps]key|blocksize|cipherkey|hashinput\d*|hashoutput|D|Dow|Dr|output\d*|prf_out"
    r"|input_t|part\d+_t|shared|encapseed|message|coins|G|subG|Znw"
)
_UNBOUNDED = (
    r"cleartext|ciphertext|add_data|macinput|macres|signinput|signature|input\d*|prf_in|tuple_t|encapoutput|commitment"
)
_DECLARES_A_GROUP = r"DH_(basic|subgroup|good_group|single_coord_ladder|X\d+)\w*|Prime_order_group"


def _forms(name):
    return [name, *(f"{name}/{len(form.parameters)}" for form in macro_forms(name, oracles=True)[1:])]


ALL_MACROS = [form for name in macro_names() for form in _forms(re.sub(r"_N$", "_2", name))]
"""`NAME` is the first form of a macro, and `NAME/17` the one with 17 parameters."""


def macro_source(name, oracles=True):
    plain, _, count = name.partition("/")
    return next(form for form in macro_forms(plain, oracles) if not count or len(form.parameters) == int(count))


def parameters(name):
    return list(macro_source(name).parameters)


def expansion(name):
    """Declarations that end with the expansion of the macro `name`."""
    names = parameters(name)
    lines = []
    for parameter in names:
        if re.fullmatch(_FIXED, parameter) or (parameter == "Z" and ("G" in names or name == "Field")):
            lines.append(f"type {parameter} [large, fixed].")
        elif re.fullmatch(_UNBOUNDED, parameter):
            lines.append(f"type {parameter}.")
        elif parameter == "cipher_stream":
            lines.append("type cipher_stream [nonuniform].")
        elif re.fullmatch(r"P\w*|p|sqp|p_d", parameter):
            lines.append(f"proba {parameter}.")
    if "expnw" in names:
        lines.append("expand DH_basic(G, Znw, g, expnw, exp', mult).")
    elif name == "Xor_revealed_pad":
        lines.append("expand Xor(D, add, zero).")
    elif name == "Group_revealed_pad":
        lines.append("fun add(D, D): D. fun neg(D): D. const zero: D. equation builtin commut_group(add, neg, zero).")
    elif name.startswith("is_neutral"):
        lines.append("expand DH_basic_with_is_neutral(G, Z, g, exp, exp', mult, is_neutral).")
    elif "G" in names and not re.fullmatch(_DECLARES_A_GROUP, name):
        lines.append("expand DH_basic(G, Z, g, exp, exp', mult).")
    return "\n".join([*lines, f"expand {name.partition('/')[0]}({', '.join(names)}).", ""])
