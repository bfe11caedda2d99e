"""How equilibria change with a parameter."""

from kermack.analysis.bifurcation.diagram import bifurcation_diagram
from kermack.analysis.bifurcation.direction import bifurcation_direction
from kermack.analysis.bifurcation.results import Bifurcation, BifurcationDiagram, Branch

__all__ = ["Bifurcation", "BifurcationDiagram", "Branch", "bifurcation_diagram", "bifurcation_direction"]
