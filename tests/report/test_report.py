import base64
import re
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import bayesrel as br

NASTY = [
    "<script>window.ran=1</script>",
    '"><img src=x onerror="window.ran=1">',
    r"$\frac$ {{7*7}}",
    "_名前" + "x" * 200,
]


@pytest.fixture(scope="module")
def found(fleet):
    data = br.Inspections.from_frame(fleet.replace({f"U{i}": name for i, name in enumerate(NASTY)}))
    fit = br.GammaProcessModel().fit(data, seed=1)
    costs = br.Costs(inspection=1, preventive=10, failure=50)
    return br.assess(fit, 25, horizons=[1, 3], costs=costs, title="<i>Pumps</i>", time_unit="years")


@pytest.fixture(scope="module")
def report(found, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    found.write(folder)
    return folder / "report.html"


def test_the_report_in_a_browser(report):
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Install Chromium to test the report in a browser.")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 1000, "height": 700}
        )
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(report.as_uri())

        assert (requests, complaints) == ([report.as_uri()], [])
        assert page.inner_text("h1") == "<i>Pumps</i>"
        assert page.evaluate("window.ran") is None
        assert set(NASTY) < set(page.locator("td").all_inner_texts())
        assert page.locator("#answer").bounding_box()["y"] < 200
        assert "inspect every" in page.inner_text("#answer")
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6
        assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 9
        page.set_viewport_size({"width": 380, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_names_are_text_in_the_pictures_too(report):
    pictures = b"".join(map(base64.b64decode, re.findall(r"base64,([^\"]+)", report.read_text()))).decode()
    assert "<script" not in pictures
    assert r"$\frac$ {{7*7}}" in pictures


def test_the_plots_draw_the_results(found):
    life, name = found.fit.lifetime(25), found.working.index[0]
    own = Figure().subplots()
    assert br.plots.failure_probability(life, units=[name], ax=own) is own.figure
    times, drawn = own.lines[0].get_data()
    assert drawn == pytest.approx(life.failure_probability(times).sel(unit=name).values, abs=0.01)

    intervals, costs = br.plots.cost_curve(found.plan).axes[0].lines[0].get_data()
    assert (intervals[costs.argmin()], costs.min()) == pytest.approx(
        (found.plan.interval, found.plan.cost_rate), rel=0.01
    )

    prior = br.plots.prior_and_posterior(found.fit).axes[2].lines[0]
    assert prior.get_ydata() == pytest.approx(
        br.priors.inverse_gamma(shape=14, scale=14).density(prior.get_xdata()), rel=0.2
    )

    figure = br.plots.readings(found.fit, 25, units=["U5"])
    assert np.array_equal(
        figure.axes[0].lines[0].get_ydata(), found.fit.data.to_frame().query("unit == 'U5'")["value"]
    )
    assert figure._repr_png_().startswith(b"\x89PNG")
