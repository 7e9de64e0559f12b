"""The deflected shape and the elastic response in a browser."""

import numpy as np

from tests.support.stiff_designs import limited


def test_the_shape_follows_the_case_the_slider_and_the_switch(open_report):
    report = open_report(limited("tension = 1"))
    assert report.rows("#responses") == [["left", "1", "0.8", "0.4", "2"], ["up", "4", "0.3", "0.1", "1"]]
    assert "The design exceeds its stress limits" in report.text("#responses")

    def leftmost():
        picture = report.picture()
        green = (picture[..., 1] > picture[..., 0] + 0.15) & (picture[..., 1] > picture[..., 2] + 0.03)
        return np.flatnonzero(green.any(axis=0)).min(initial=picture.shape[1] + 1), picture.shape[1]

    first, width = leftmost()
    report.page.locator("#magnify").fill("6")
    assert leftmost()[0] < first < width
    assert report.text("#about-deflection") == "Up to 0.4, drawn \N{MULTIPLICATION SIGN} 1"
    report.page.uncheck("[name=deflection]")
    assert leftmost()[0] > first
    report.page.select_option("#case", "1")
    assert report.text("#about-deflection") == "Up to 0.1, drawn \N{MULTIPLICATION SIGN} 4"
    report.page.focus("#stage")
    report.keyboard.press("n")
    assert report.card()[2] == [["up", "-3", "-1", "\N{EN DASH}"]]
