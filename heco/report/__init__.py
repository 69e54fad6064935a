"""Findings as people read them: terminal tables, CSV, Markdown, LaTeX, figures and one HTML page."""
