"""`crypto`: replace the calls to the left side of an equivalence by calls to its right side (§5.2).

`step.crypto` is the transformation. It takes a `mapping.Mapping` that it does not trust:
`check` accepts or refuses it, `rewrite` builds the new game and `loss` prices the step.
"""
