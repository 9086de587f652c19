"""The live page in headless Chromium. Wherever time matters, the page's clock is the test's."""

from urllib.parse import urlsplit

import numpy as np
import pytest

from edge.views.web import LivePage
from edge.vitals.types import Block, Breath, Event, Scalogram, State, Vitals

RATE_HZ = 50
BLANK = "––"
BREATHING_BPM, CARDIAC_BPM = np.geomspace(4, 60, 40), np.geomspace(30, 220, 30)
METHODS = {"spectrum": 13.0, "ridge": 15.0, "phase": 16.0, "frequency": 17.0, "amplitude": 30.0}
READINGS = {"pulse_bpm": 128.2, "spo2_pct": 99.6, "breath_rate_bpm": 15.1, "perfusion_pct": 1.84}
ROWS_OF_INK = """id => {
  const canvas = document.getElementById(id), { width, height } = canvas;
  const column = canvas.getContext("2d").getImageData(width - 10, 0, 1, height).data;
  return [...Array(height).keys()].filter(y => column[4 * y + 3] > 200 && column[4 * y + 1] < 70).map(y => y / height);
}"""


class Bed:
    """Feeds the page a second at a time, and steps the browser's clock until the page has caught up."""

    def __init__(self, live, page, eventually):
        self.live, self.page, self._eventually, self.t = live, page, eventually, 0
        self.readings = dict(READINGS)

    def publish(self, *records):
        self.t += 1
        bands = [
            np.exp(-((np.log(rates / peak) / 0.1) ** 2)) for rates, peak in ((BREATHING_BPM, 15), (CARDIAC_BPM, 128))
        ]
        vitals = Vitals(
            self.t,
            State.MONITORING,
            breath_guess_bpm=47.0,
            methods={name: {"rate_bpm": rate, "strength": 0.5} for name, rate in METHODS.items()},
            scalogram=Scalogram(BREATHING_BPM, bands[0], CARDIAC_BPM, bands[1]),
            **self.readings,
        )
        self.live.publish(Block(1e6 + np.sin(np.linspace(0, 4 * np.pi, RATE_HZ, endpoint=False))), [vitals, *records])

    def run_until(self, selector, text):
        def has_caught_up():
            self.publish()
            self.page.clock.run_for(250)
            return text in self.page.inner_text(selector)

        self._eventually(has_caught_up)

    def numbers(self):
        return [self.page.inner_text(f"#{name}") for name in ("spo2", "pulse", "breathing", "perfusion")]


@pytest.fixture(autouse=True)
def web_extra(package):
    package("aiohttp")


@pytest.fixture
def bed(page, tmp_path, eventually):
    with LivePage("0", tmp_path / "logs", RATE_HZ) as live:
        bed = Bed(live, page, eventually)
        for t in range(30):
            bed.publish(*[Breath(t, t - 2.0)] * (t % 4 == 0))
        page.clock.install(time=0)
        page.clock.pause_at(3600)
        page.goto(eventually(lambda: live.url))
        bed.run_until("#status", "Monitoring")
        yield bed


@pytest.mark.parametrize("page", ["phone", "desktop"], indirect=True)
def test_it_shows_numbers_votes_and_pictures_and_fits_the_screen(bed, page):
    assert bed.numbers() == ["100", "128", "15", "1.8"]
    assert page.locator("#votes tbody td:last-child").all_inner_texts() == ["13", "15", "16", "17", "30"]
    assert page.evaluate("[...document.querySelectorAll('html, .card')].every(e => e.scrollWidth <= e.clientWidth)")
    assert {urlsplit(address).netloc for address in page.addresses} == {urlsplit(bed.live.url).netloc}

    plot_share = 1 - 32 / page.locator("#pulse-scalogram").bounding_box()["height"]
    for name, rates, ridge in (("breathing", BREATHING_BPM, 15.1), ("pulse", CARDIAC_BPM, 128.2)):
        expected = plot_share * np.log(rates[-1] / ridge) / np.log(rates[-1] / rates[0])
        assert np.mean(page.evaluate(ROWS_OF_INK, f"{name}-scalogram")) == pytest.approx(expected, abs=0.02)
    page.clock.run_for(100)
    wave = "document.getElementById('wave').getContext('2d').getImageData(0, 0, 280, 90).data"
    assert page.evaluate(f"{wave}.filter((red, at) => at % 4 == 0 && red == 0xb8).length") > 500


def test_a_withheld_reading_gives_way_to_its_reason_and_never_to_the_guess(bed, page):
    bed.readings |= {"breath_rate_bpm": None, "breath_reason": "the methods disagree"}
    bed.run_until("#breathing-reason", "The methods disagree")
    assert bed.numbers() == ["100", "128", BLANK, "1.8"]
    assert page.locator("#votes tbody td:last-child").all_inner_texts() == [BLANK] * 5
    assert "47" not in page.inner_text("body")


def test_a_lost_signal_is_explained_once(bed, page):
    bed.readings = {"pulse_reason": "no finger in the clip", "spo2_reason": "no pulse", "breath_reason": "no pulse"}
    bed.run_until("#pulse-reason", "No finger in the clip")
    assert page.inner_text("#spo2-reason") == page.inner_text("#breathing-reason") == "Waiting for a signal"


def test_alarms_come_and_go_and_their_text_stays_text(bed, page):
    detail = {"name": "spo2_low", "priority": "high", "message": "<i>SpO2</i> low"}
    bed.publish(Event(bed.t, "alarm", 5.0, None, detail))
    bed.run_until("#alarms", "<i>SpO2</i> low")
    assert page.locator("#alarms .high").count() == 1
    bed.publish(Event(bed.t, "alarm", 5.0, bed.t, detail))
    bed.readings["pulse_bpm"] = 61.0
    bed.run_until("#pulse", "61")
    assert page.inner_text("#alarms") == ""


def test_numbers_go_within_five_seconds_of_the_monitor_and_return_with_it(bed, page, tmp_path):
    bed.live.__exit__()
    page.clock.run_for(4000)
    assert bed.numbers() == [BLANK] * 4
    assert page.inner_text("#status") == "No connection"
    with LivePage(str(urlsplit(bed.live.url).port), tmp_path, RATE_HZ) as bed.live:
        bed.t, bed.readings["pulse_bpm"] = 0, 61.0
        bed.run_until("#pulse", "61")


def test_numbers_go_when_the_network_falls_silent_without_closing(bed, page):
    page.evaluate("() => { window.fetch = () => new Promise(() => {}) }")
    page.clock.run_for(4000)
    assert bed.numbers() == [BLANK] * 4


def test_numbers_go_when_the_server_answers_but_readings_have_stopped(bed, page, monkeypatch):
    since = bed.live._feed.since
    monkeypatch.setattr(bed.live._feed, "since", lambda cursor: since(cursor) | {"age_s": 4.0})
    bed.run_until("#status", "No readings")
    assert bed.numbers() == [BLANK] * 4


def test_a_simulated_monitor_fills_the_page_and_blanks_it_on_stopping(page, simulate, eventually):
    monitor = simulate("healthy", "--speed", "20", "--web", "0")
    page.goto(next(line for line in monitor.stderr if "Live page" in line).split()[-1])
    numbers = page.locator(".reading b, #votes tbody td:last-child").all_inner_texts
    shown = eventually(lambda: BLANK not in (texts := numbers()) and texts)
    assert list(map(int, shown[:3])) == pytest.approx([97, 72, 15], abs=2)
    monitor.terminate()
    page.locator("#pulse.blank").wait_for()
    assert monitor.wait() == 0


def test_one_visit_with_the_token_opens_the_page_and_its_reports(page, write_log, tmp_path, eventually):
    log = write_log([Vitals(t, State.MONITORING, pulse_bpm=61.0) for t in range(1, 91)], 90)
    log.rename(log.with_name("a <b> & #1?.db"))
    (tmp_path / "token").write_text("0123456789abcdef")
    with LivePage("0", log.parent, RATE_HZ, tmp_path / "token") as live:
        page.goto(eventually(lambda: live.url) + "?token=0123456789abcdef")
        with page.expect_popup() as report:
            page.get_by_text("Sat 14 Mar 2026").click()
        assert "a <b> & #1?.db" in report.value.inner_text("header")
        assert page.url == live.url
