"""Where heads come from: the readers of measured sets, and heads computed from geometry."""
