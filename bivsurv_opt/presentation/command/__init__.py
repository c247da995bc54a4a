"""The ``bivsurv`` command."""

from bivsurv_opt.presentation.command.app import main

__all__ = ["main"]
