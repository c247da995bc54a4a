"""The saved form of a fit. `docs/saving.md` describes the format."""
