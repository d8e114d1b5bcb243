"""Show: figures and pages."""
