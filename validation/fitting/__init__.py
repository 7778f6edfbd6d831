"""The figures of docs/fit.md: fits scored on logs that they never saw."""
