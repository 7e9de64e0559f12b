"""The predictor-corrector loop, which knows no trusses."""
