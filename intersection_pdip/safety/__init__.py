"""The safety layer. It decides what is driven, and imports no optimiser: see docs/safety.md."""
