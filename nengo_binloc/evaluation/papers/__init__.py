"""One module or subpackage per paper, each with a function ``experiments(run)``."""
