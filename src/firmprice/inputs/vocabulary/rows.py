"""The labels of rows that describe other rows: totals, means, spreads and test statistics."""

import re
from typing import Literal

from firmprice.inputs.vocabulary.names import folded, spelt

Kind = Literal["sd", "variance", "error", "test", "mean", "total"]
_MEAN = "means?|average|avg|mittelwert|moyenne"
_ESTIMATE = r"coef\w*|estimates?|utility|value"
# Patterns for the folded label, since the gaps between words tell `SE` from `Rose`.
_NAMES: dict[Kind, str] = {
    "sd": r".*\b(s\.?d\.?s?|sigma|st(an)?d(ard)?[ ._-]*(dev\w*|abw\w*)|stdev|std|écart[ -]type|desviación.*)\.?"
    r"|sd[ _.](estimate|beta|coef\w*)",
    "variance": r"var|variance|varianz",
    "error": r".*\b(s\.?e\.?|st(an)?d(ard)?[ ._-]*(err\w*|fehler))\.?",
    "test": r".*(\b[ztp][ ._-]*(val\w*|rat(io)?\b|stat\w*|test|score)|\bpr? ?\(?>|\bconf\b|conf[._ ]|confidence [il]"
    r"|\bci\b|\bwald\b|odds ratio).*|signif(icance|\.)?|(\w+ )?importances?\W*|statistic|interval\]?|(2|97)\.5 ?%",
    "mean": rf"(population |weighted )?({_MEAN}|median)\.?( utilit\w+)?",
    "total": r"(grand )?total\b.*|all( respondents| segments| classes)?|overall( sample)?|aggregate|pooled|gesamt"
    r"|(full|whole) (sample|market)",
}

is_estimate = spelt(_ESTIMATE)
is_mean = spelt(_MEAN, _ESTIMATE, r"mu|m|average\w*")
# These are statistics only beside others that plainly are.
is_minor_row = spelt("[ztpn]|df|sig|lower|upper|min|max|count|")
# What a spreadsheet's formula gives at the foot of any table.
is_footer = spelt(
    _MEAN,
    "(grand|sub)?totals?(sample)?|sum|summe|gesamt|median|overall|stddev|standarddeviation|(min|max)(imum)?|count",
)


def is_surely_total(label: str) -> bool:
    return bool(re.fullmatch(r"(grand )?total( sample| market| ?\(.*)?", folded(label)))


def summary_kind(label: str) -> Kind | None:
    return next((kind for kind, name in reversed(_NAMES.items()) if re.fullmatch(name, folded(label))), None)
