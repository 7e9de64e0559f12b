import pytest

from dist_truss.view.report import write_report
from tests.view.report.browser import Report, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a result's report offline. Any request, dialog or error in the console fails the test."""
    opened = []

    def open_it(result, webgl=True, size=(1000, 700), **settings):
        path = tmp_path / f"{len(opened)}.html"
        write_report(result, path)
        context = browser.new_context(offline=True, viewport={"width": size[0], "height": size[1]}, **settings)
        opened.append(Report(context, path, webgl))
        return opened[-1]

    yield open_it
    for report in opened:
        report.page.context.close()
    assert [fault for report in opened for fault in report.faults] == []
