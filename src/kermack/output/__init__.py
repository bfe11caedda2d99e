"""Plots and reports. Matplotlib and the engine are imported only once they are needed."""

from kermack.output.comparison_plot import plot_comparison
from kermack.output.convergence_plot import plot_convergence
from kermack.output.plots import plot_cases, plot_fit, plot_flows, plot_growth, plot_simulation, plot_sweep
from kermack.output.saving import check_plot_path, save_plot
from kermack.output.study import Report, report

__all__ = [
    "Report",
    "check_plot_path",
    "plot_cases",
    "plot_comparison",
    "plot_convergence",
    "plot_fit",
    "plot_flows",
    "plot_growth",
    "plot_simulation",
    "plot_sweep",
    "report",
    "save_plot",
]
