"""Pictures of structures and of sizings."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from dist_truss import InputError, export
from dist_truss.view.problem import plot_problem
from dist_truss.view.sizing.bands import BANDS
from dist_truss.view.sizing.diagrams import MOMENT_COLOUR
from tests.support import sized
from tests.view.test_pictures import texts


def words(sizing, folder, **options):
    export(sizing, folder / "a.svg", **options)
    return texts(folder / "a.svg")


def where(image, colour):
    """The median row and column of what has that colour."""
    return np.median(np.argwhere(np.abs(image[..., :3] - to_rgb(colour)).max(axis=2) < 0.02), axis=0)


def test_a_truss_is_coloured_by_utilisation(tmp_path):
    one = {"cases": ("down",), "compression": np.full(2, 16.0), "loads": sized.bracket().structure.loads[:1]}
    export(sized.sizing_of(sized.with_structure(sized.bracket(), **one).structure, [0.4, 1]), tmp_path / "a.png")
    image = imread(tmp_path / "a.png")
    assert where(image, BANDS["At its limit"])[0] < 0.2 * len(image) < where(image, BANDS["25 to 50%"])[0]


def test_a_truss_has_its_sizes_limits_and_shapes_and_no_gap(tmp_path):
    found = words(sized.bracket(), tmp_path, deflection=2)
    drawn = "moves up to 0.103, drawn \N{MULTIPLICATION SIGN} 2"
    assert {"down", "wind", "0.4", "Displacement limit 0.1 in y", drawn} <= set(found)
    assert not {"Reached", "Over its limit"} & set(found) and "gap" not in " ".join(found)
    tight = sized.bracket(limits=np.full((3, 2), 0.095), tension=np.full(2, 9.0))
    found = words(tight, tmp_path, deflection=0)
    assert {"Reached", "Over its limit"} <= set(found) and "Deflected shape" not in found
    with pytest.raises(InputError, match="would dwarf"):
        words(tight, tmp_path, deflection=1000)


@pytest.mark.parametrize(("way", "moments"), [((1, 0), "from -8 to 0"), ((-1, 0), "from 0 to 8")])
def test_a_beam_has_four_charts_whichever_way_it_runs(tmp_path, way, moments):
    found = words(sized.cantilever(way=way), tmp_path)
    titles = {
        "Width, bounded by 0.01 and 50",
        "Moment, positive where it sags",
        "Stress in the outer fibres",
        "Deflection",
    }
    assert titles | {"from 0.075 to 1.2", moments, "from -10 to 10", "Clamped", "Load: 1 per length"} <= set(found)


def test_a_frame_has_its_moments_on_the_stretched_side(tmp_path):
    assert {"Moments in snow", "up to 2", "Moments in twist", "up to 4"} <= set(words(sized.gallows(), tmp_path))
    export(sized.cantilever(way=(0, 1), line_loads=np.tile([-1.0, 0], (1, 4, 1))), tmp_path / "left.png", deflection=0)
    image = imread(tmp_path / "left.png")
    row, curve = where(image, MOMENT_COLOUR).astype(int)
    ink = np.flatnonzero(image[row, :, :3].max(axis=1) < 0.2)
    assert ink[np.abs(ink - curve).argmin()] < curve, "a post that is pushed to the left is stretched on its right"


def test_many_cases_have_an_envelope(tmp_path):
    many = {"cases": tuple("abcdefg"), "line_loads": np.arange(-3, 4)[:, None, None] * np.full((1, 4, 2), 0.1)}
    beam = sized.with_structure(sized.cantilever(), loads=np.zeros((7, 5, 3)), **many).structure
    assert "from -2.4 to 2.4" in words(sized.sizing_of(beam, np.ones(4)), tmp_path)


def test_a_fine_beam_makes_a_small_file(tmp_path):
    words(sized.cantilever(20_000, sizes=np.linspace(1.2, 0.1, 20_000)), tmp_path)
    assert (tmp_path / "a.svg").stat().st_size < 1.5e6


def test_a_structure_is_drawn_with_all_that_acts_on_it(tmp_path):
    plot_problem(sized.gallows().structure, tmp_path / "a.svg")
    found = set(texts(tmp_path / "a.svg"))
    assert {"Gallows", "Clamped", "snow: 1 per length", "twist: 0.5; moment 4", "0", "1"} <= found
