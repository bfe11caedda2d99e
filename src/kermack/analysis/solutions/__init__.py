"""Solutions in formulas: found, or proposed by the user, and checked by substitution."""

from kermack.analysis.solutions.checking import check_solution
from kermack.analysis.solutions.classification import classify
from kermack.analysis.solutions.closed import closed_form
from kermack.analysis.solutions.results import Classification, ClosedForm, Fastest, Mode, SolutionCheck

__all__ = [
    "Classification",
    "ClosedForm",
    "Fastest",
    "Mode",
    "SolutionCheck",
    "check_solution",
    "classify",
    "closed_form",
]
