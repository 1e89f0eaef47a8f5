"""The site from above, as a picture."""

from dozer_distribution.cli.plot.page import check_plot_path, save_plot

__all__ = ["check_plot_path", "save_plot"]
