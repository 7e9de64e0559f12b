"""Writers of a design for other programs, one for each format."""
