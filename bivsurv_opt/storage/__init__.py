"""The saved form of a fit. `docs/saving.md` describes the format."""

from bivsurv_opt.storage.opening import load
from bivsurv_opt.storage.verifying import verify
from bivsurv_opt.storage.writing import save

__all__ = ["load", "save", "verify"]
