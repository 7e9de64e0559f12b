"""The layout driver, its certificate and the independent check of a result."""
