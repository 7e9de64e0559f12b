"""The view, in Chromium, by mouse, keyboard and touch."""

from dataclasses import replace

import numpy as np
import pytest

from dist_truss.model.shapes import Ball, Polygon
from tests.support import boxes
from tests.view.report import designs
from tests.view.report.browser import BLUE, ORANGE, PINK

either_painter = pytest.mark.parametrize("webgl", [True, False], ids=["webgl", "plain"])


def bracket():
    """A tie along the top of a 4 by 3 box, in two bars, and a strut across it."""
    problem = boxes.box_problem((4, 3), (3, 2), [((0, None), "xy")], [("load", (4, 3), (0, -3))])
    forces = np.array([[4.0, 4.0, -5.0]])
    return designs.result_of(problem, np.array([[1, 3], [3, 5], [0, 5]]), np.abs(forces[0]), forces)


@either_painter
def test_after_a_drag_the_picture_has_turned_and_hover_finds_each_member(open_report, webgl):
    report = open_report(designs.tripod(), webgl)
    assert report.page.is_visible("#plain") != webgl
    before = report.spot(ORANGE) - report.spot(BLUE)
    report.drag([450, 0])
    pulling, pushing = report.spot(ORANGE), report.spot(BLUE)
    assert before[0] < -20 and pulling[0] - pushing[0] > 20, "half a turn swaps left and right"
    report.mouse.move(*pulling)
    facts = {"From": "[0, 0, 0], node 0", "To": "[3, 4, 12], node 3", "Length": "13", "Area": "3"}
    assert report.card() == ("Member 1 Tension", facts, [["wind", "26", "8.66667", "86.7%"]])
    report.mouse.move(*pushing)
    facts |= {"From": "[6, 0, 0], node 1", "Area": "4"}
    assert report.card() == ("Member 2 Compression", facts, [["wind", "-13", "-3.25", "65.0%"]])
    report.mouse.move(report.box()["x"] + 5, pushing[1])
    assert report.text("#details") == ""


def test_a_plane_design_opens_face_on_with_its_chains_joined_and_zooms_and_pans(open_report):
    report = open_report(bracket())
    tie, strut = report.pixels(ORANGE), report.pixels(BLUE)
    assert np.ptp(tie[:, 1]) < 10 and tie[:, 1].mean() < strut[:, 1].mean()
    assert np.polyfit(*strut.T, 1)[0] == pytest.approx(-3 / 4, abs=0.01)
    report.drag([30, 20], button="right")
    assert report.pixels(BLUE).mean(axis=0) - strut.mean(axis=0) == pytest.approx([30, 20], abs=1)
    at = report.spot(ORANGE)
    report.mouse.move(*at)
    assert report.card()[1] == {
        "From": "[0, 3], node 1", "To": "[4, 3], node 5", "Length": "4, joined from 2 bars", "Area": "4"
    }  # fmt: skip
    report.mouse.wheel(0, 300)
    report.mouse.move(0, 0)
    smaller = report.pixels(ORANGE)
    assert np.ptp(smaller[:, 0]) < 0.6 * np.ptp(tie[:, 0])
    assert np.median(smaller, axis=0) == pytest.approx(at, abs=4), "what was under the pointer stays there"
    report.page.click("text=Face-on")
    assert np.array_equal(report.pixels(ORANGE), tie)


@either_painter
def test_the_case_switch_changes_the_colours_and_the_envelope_gives_every_case(open_report, webgl):
    report = open_report(designs.tripod(), webgl)
    report.page.focus("#case")
    report.keyboard.press("ArrowDown")
    assert len(report.pixels(ORANGE)) == 0
    assert report.text("#colours").split() == ["Tension", "0", "Compression", "3", "No", "force", "0"]
    report.keyboard.press("ArrowDown")
    report.mouse.move(*report.spot(PINK))
    heading, _, rows = report.card()
    assert heading == "Member 1 Either, by case"
    assert rows == [["wind", "26", "8.66667", "86.7%"], ["snow", "-6.5", "-2.16667", "43.3%"]]


def test_the_filter_hides_members_and_says_what_is_left(open_report):
    report = open_report(designs.tripod())
    at, volume = report.spot(ORANGE), 3 * 13 + 4 * 13 + 2 * 153**0.5
    assert report.text("#shown") == "3 of 3 members\n100% of the volume"
    report.page.click("#least-area", click_count=3)
    report.keyboard.type("3")
    assert report.text("#shown") == f"2 of 3 members\n{91 / volume:.2%} of the volume"
    slider = report.page.locator("#slider").bounding_box()
    report.mouse.click(slider["x"] + slider["width"] - 1, slider["y"] + slider["height"] / 2)
    assert report.text("#shown") == f"1 of 3 members\n{52 / volume:.2%} of the volume"
    assert report.page.input_value("#least-area") == "4"
    assert len(report.pixels(ORANGE)) == 0 and len(report.pixels(BLUE)) > 500
    report.mouse.move(*at)
    assert report.text("#details") == ""
    report.keyboard.press("Home")
    assert report.text("#shown").startswith("3 of 3")


def test_the_keyboard_alone_moves_the_view_and_steps_through_the_members(open_report):
    report = open_report(designs.tripod())
    for _ in range(9):
        report.keyboard.press("Tab")
    assert report.page.locator("#stage:focus").count() == 1
    pictures = [report.picture()]
    for key in ("ArrowLeft", "Shift+ArrowUp", "+"):
        report.keyboard.press(key)
        pictures.append(report.picture())
        assert np.abs(pictures[-1] - pictures[-2]).sum() > 1000, key
    report.keyboard.press("0")
    assert np.array_equal(report.picture(), pictures[0])
    headings = []
    for key in "nnnp":
        report.keyboard.press(key)
        headings.append(report.card()[0])
    assert headings == ["Member 2 Compression", "Member 1 Tension", "Member 3 No force", "Member 1 Tension"]
    report.keyboard.press("Escape")
    assert report.text("#details") == ""


def test_on_a_phone_nothing_overflows_a_tap_gives_a_members_data_and_a_pinch_zooms(open_report):
    result = designs.with_rounds(designs.with_problem(designs.tripod(), title="W" * 80), (150, 90), (120, 110))
    report = open_report(result, size=(340, 700), has_touch=True)
    report.page.touchscreen.tap(*report.spot(ORANGE))
    assert report.card()[0] == "Member 1 Tension"
    assert report.page.evaluate("document.documentElement.scrollWidth") <= 340
    report.keyboard.press("Escape")
    before = np.ptp(report.pixels(ORANGE)[:, 1])
    report.pinch(100, 50)
    assert np.ptp(report.pixels(ORANGE)[:, 1]) == pytest.approx(before / 2, rel=0.15)


@pytest.mark.parametrize(
    ("length", "force", "origin", "apex", "row"),
    [
        (1e-3, 1e5, 5e6, "[5000000.003, 5000000.004, 5000000.012]", ["2,600,000", "8.66667e+11", "86.7%"]),
        (1e-12, 1e-20, 0, "[3e-12, 4e-12, 1.2e-11]", ["2.6e-19", "86,666.7", "86.7%"]),
    ],
)
def test_neither_units_nor_a_distant_origin_change_the_picture(open_report, length, force, origin, apex, row):
    plain, report = open_report(designs.tripod()), open_report(designs.tripod(length, force, origin))
    expected, found = plain.pixels(ORANGE), report.pixels(ORANGE)
    assert found.mean(axis=0) == pytest.approx(expected.mean(axis=0), abs=0.5)
    assert len(found) == pytest.approx(len(expected), rel=0.01)
    report.mouse.move(*report.spot(ORANGE))
    _, facts, rows = report.card()
    assert (facts["To"], rows) == (f"{apex}, node 3", [["wind", *row]])


def test_the_outline_is_shaded_and_a_void_is_not(open_report):
    result = bracket()
    outline = Polygon(np.array([[0, 0], [2, 0], [4, 2], [4, 3], [0, 3]], dtype=float))
    domain = replace(result.problem.domain, outline=outline, voids=(Ball(np.array([1.0, 2.0]), 0.4),))
    report = open_report(designs.with_problem(result, domain=domain))
    picture = report.picture()
    scale = np.ptp(report.pixels(ORANGE, picture)[:, 0]) / 4

    def shaded(x, y):
        return picture[int(len(picture) / 2 - (y - 1.5) * scale), int(picture.shape[1] / 2 + (x - 2) * scale), 0] < 0.99

    assert [shaded(2, 0.5), shaded(1.6, 2), shaded(1, 2), shaded(3.5, 0.5)] == [True, True, False, False]
    report.page.click("#layers input[name=domain]")
    picture = report.picture()
    assert not shaded(2, 0.5)


def test_the_view_outlives_its_graphics_context(open_report):
    report = open_report(designs.tripod())
    at = report.spot(ORANGE)
    report.page.evaluate("members.getContext('webgl2').getExtension('WEBGL_lose_context').loseContext()")
    report.page.wait_for_selector("#plain")
    assert report.spot(ORANGE) == pytest.approx(at, abs=15)


@either_painter
def test_twenty_thousand_members_turn_filter_and_answer(open_report, webgl):
    result = designs.thicket(20_000)
    report = open_report(result, webgl)
    assert report.text("#shown").startswith("20,000 of 20,000 members")
    before = report.picture()
    report.drag([40, 15], steps=8)
    after = report.picture()
    assert np.mean(np.abs(after - before).max(axis=2) > 0.1) > 0.1
    report.mouse.move(*report.spot(BLUE))
    heading, facts, rows = report.card()
    assert (heading, facts["To"], rows) == (
        "Member 1 Compression",
        "[2, 0, 0], node 1",
        [["load", "-2", "-1", "100.0%"]],
    )
    report.page.click("#least-area", click_count=3)
    report.keyboard.type("0.05")
    ends, kept = result.problem.domain.nodes[result.bars], result.areas >= 0.05
    volumes = result.areas * np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    share = round(100 * volumes[kept].sum() / volumes.sum(), 2)
    assert report.text("#shown") == f"{kept.sum():,} of 20,000 members\n{share:g}% of the volume"
    assert (1 - report.picture()).sum() < 0.9 * (1 - after).sum()


@either_painter
def test_the_nearer_of_two_crossing_members_is_the_one_seen_and_the_one_found(open_report, webgl):
    problem = boxes.box_problem((1, 1, 1), (2, 2, 2), [((0, 0, 0), "xyz")], [("load", (1, 0, 1), (1, 0, 1))])
    # A tie across the front face, and a strut the other way across the back.
    result = designs.result_of(problem, np.array([[0, 5], [3, 6]]), np.ones(2), np.array([[1.0, -1.0]]))
    report = open_report(result, webgl)
    report.page.click("button:text('Front')")
    for colour, heading in ((ORANGE, "Member 1 Tension"), (BLUE, "Member 2 Compression")):
        assert np.abs(report.pixels(colour) - report.middle()).max(axis=1).min() < 1
        report.mouse.move(*report.middle())
        assert report.card()[0] == heading
        report.drag([450, 0])


def test_a_support_gives_its_reaction_on_hover(open_report):
    report = open_report(bracket())
    tie = report.pixels(ORANGE)
    report.mouse.move(tie[:, 0].min() - 1, np.median(tie[:, 1]))
    assert report.card() == ("Node 1", {"At": "[0, 3]", "Held in": "x, y"}, [["load", "Reaction", "-4", "0"]])
