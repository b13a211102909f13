"""What each setting does, for `help` and the manual."""

NO_EFFECT = "No effect: it tunes a search of CryptoVerif that cvrepl does in another way."

EFFECTS = {
    "allowUndefinedVar": "Accept a variable that is defined nowhere in a `defined` condition; that branch never runs.",
    "diffConstants": "Distinct constants have distinct values.",
    "constantsNotTuple": "No constant equals a tuple.",
    "expandAssignXY": "`remove_assign useless` also removes the assignments that copy a variable.",
    "minimalSimplifications": "`simplify` rewrites a term only if an equation or a collision took part.",
    "autoMergeBranches": "The clean-up ends with `merge_branches`.",
    "autoMergeArrays": "`merge_branches` advises `merge_arrays`.",
    "uniqueBranch": "When a branch of a `find[unique]` must succeed, `simplify` drops the others.",
    "uniqueBranchReorganize": "`simplify` flattens a `find[unique]` inside another `find`.",
    "inferUnique": "`simplify` marks a `find` as `[unique]` when it can prove so.",
    "guessRemoveUnique": "With a secrecy query, a guess drops the `[unique]` marks instead of proving them again.",
    "autoSARename": "The clean-up includes `SArename random`.",
    "autoRemoveAssignFindCond": "The clean-up uses `remove_assign findcond`, not `remove_assign useless`.",
    "autoRemoveIfFindCond": "`simplify` turns a test inside a `find` condition into a formula.",
    "autoMove": "The clean-up includes `move all`.",
    "autoExpand": "A step that leaves `if`, `let`, `find`, `new` or event terms is followed by `expand`.",
    "interactiveMode": "A model without a `proof { }` block reads its commands from the standard input.",
    "autoAdvice": "Advice is followed, not just shown. `auto` and `crypto NAME *` always follow it.",
    "noAdviceCrypto": "`crypto` gives no advice.",
    "noAdviceGlobalDepAnal": "The global dependency analysis gives no advice.",
    "simplifyAfterSARename": "`SArename` is followed by the removal of assignments and by `simplify`.",
    "backtrackOnCrypto": "When `auto` is stuck, it goes back and tries the other equivalences.",
    "useKnownEqualitiesInCryptoTransform": "`crypto` looks through assignments and known equalities to match a term.",
    "priorityEventUnchangedRand": "In an event, `crypto` leaves an `[unchanged]` random alone rather than use an "
    "oracle of this priority or more.",
    "casesInCorresp": "A proof of a correspondence may split on where a variable is defined.",
    "elsefindFactsInReplace": "`replace` reasons on the order of definitions, from the `find`s that failed.",
    "elsefindFactsInSimplify": "The same, for `simplify`.",
    "elsefindFactsInSuccess": "The same, for `success`.",
    "elsefindFactsInSuccessSimplify": "The same, for `success simplify`.",
    "elsefindAdditionalDisjunct": "That reasoning sets apart the case where the two cells have the same indices.",
    "improvedFactCollection": "What a failed `find` says of the cells known to be defined is kept among the facts of "
    "every later point.",
    "useEqualitiesInSimplifyingFacts": "`simplify` and `expand` also decide a test on a predicate from a fact that is "
    "the same only up to known equalities.",
    "useKnownEqualitiesWithFunctionsInMatching": "Equations, collisions and `crypto` also match through known "
    "equalities between two applications.",
    "ignoreSmallTimes": "From 0 to 3: how much of the small operations is left out of runtimes.",
    "maxIterSimplif": "The passes of one `simplify`; 0 or less means until nothing changes.",
    "maxAddFactDepth": "How far the consequences of a new fact are followed; 0 or less means no limit.",
    "maxTryNoVarDepth": "The longest chain of variables that `simplify` unfolds to cancel the factors of a product; "
    "0 or less means no limit.",
    "maxReplaceDepth": "How many times `replace` rewrites each term with the known equalities, to find a common one.",
    "maxIterRemoveUselessAssign": "The passes of one `remove_assign`; 0 or less means until nothing changes.",
    "maxAdvicePossibilitiesBeginning": "How many of its best plans of advice `crypto` keeps.",
    "maxAdvicePossibilitiesEnd": "How many of its last plans of advice `crypto` keeps too.",
    "maxElsefind": "How many facts the `else` of one `find` condition may give.",
    "minAutoCollElim": "Collisions at least this unlikely are eliminated without `coll_elim`.",
    "maxGuess": "The largest set in which `guess` may guess.",
    "forgetOldGames": "Each command, and each step of `auto`, is followed by `forget_old_games`.",
}
