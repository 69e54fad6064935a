"""Distributed experiments in constrained optimisation, built around HECO-DE."""
