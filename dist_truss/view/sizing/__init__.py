"""Pictures of a structure, before and after it is sized."""

from dist_truss.view.sizing.pictures import draw_sizing, draw_structure

__all__ = ["draw_sizing", "draw_structure"]
