"""Pictures of problems and designs. They need no display and leave pyplot alone."""
