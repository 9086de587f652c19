"""Checks of the front end and the probe, through the monitor's own driver. Each starts the chip afresh."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge.doctor.findings import NOT_WIRED, UNANSWERED, Finding, Question, Request, Site, Verdict
from edge.drivers import registers as reg
from edge.drivers.afe44x0 import Afe44x0, Condition, Samples
from edge.drivers.board import Board
from edge.drivers.errors import GpioError
from edge.drivers.gain import Gain
from edge.drivers.link import WIRING_ADVICE, Link
from edge.drivers.ports import Rig
from edge.vitals import Block, Engine, EngineSettings, Vitals

_BLOCK_S = 0.1
_TEST_READS = 3000
_EDGES_S = 2.0
_SIGNAL_S = 20.0
_ANY_OHMS = 100_000
_FAINT_PERFUSION_PCT = 0.3
_FAINT_LIGHT_V = 0.05
_DIMMEST_EMPTY_PPM = 100
_SUSPECT_RATIO = 1.2
_SHADE = "shade the clip from the sun and from lamps"


def chip(site: Site, board: Board) -> Finding:
    with _sensor(site, board) as (sensor, rig):
        _listen(sensor, 5.5)  # long enough for the driver to read every register back
        answers = np.array(Link(rig.spi, board.sensor.chip).read([reg.PRPCOUNT] * _TEST_READS))
    if wrong := np.count_nonzero(answers & reg.TIMING_BITS != reg.timing(sensor.rate_hz)[reg.PRPCOUNT]):
        return Finding(Verdict.WARN, f"{wrong} of {_TEST_READS} reads came back wrong", WIRING_ADVICE)
    return Finding(Verdict.OK, f"it answers and keeps its settings at {board.sensor.spi_hz / 1e6:g} MHz")


def data_ready(site: Site, board: Board) -> Finding:
    pin, rate_hz = board.pins.data_ready, board.sensor.rate_hz
    if pin is None:
        return NOT_WIRED
    meanwhile = "until then the monitor times its reads itself"
    with _sensor(site, replace(board, pins=replace(board.pins, data_ready=None))) as (sensor, rig):
        try:
            wait = rig.gpio.edges(pin)
        except GpioError as error:
            return Finding(Verdict.FAIL, str(error), f"fix the GPIO library, or free GPIO{pin}; {meanwhile}")
        sensor.start(Gain(_ANY_OHMS, 0, 0))
        edges_s, until_s = [], rig.clock.now() + _EDGES_S
        while (left_s := until_s - rig.clock.now()) > 0:
            if (edge_s := wait(left_s)) is not None:
                edges_s.append(edge_s)
    wire = f"the wire from DRDY to GPIO{pin}"
    if len(edges_s) < 2:
        return Finding(Verdict.FAIL, f"no pulses on GPIO{pin}", f"check {wire}; {meanwhile}")
    measured_hz, expected = 1 / np.median(np.diff(edges_s)), round(_EDGES_S * rate_hz)
    if measured_hz > 0.7 * rate_hz and abs(measured_hz / rate_hz - 1) > 0.02:
        advice = f"check {wire}, and that the sensor's clock is 8 MHz"
        return Finding(Verdict.FAIL, f"pulses come at {measured_hz:.0f} Hz, not {rate_hz}", advice)
    if len(edges_s) < 0.95 * expected:
        return Finding(Verdict.WARN, f"only {len(edges_s)} of {expected} pulses were seen", f"shorten {wire}")
    return Finding(Verdict.OK, f"{measured_hz:.1f} pulses a second on GPIO{pin}")


def probe(site: Site, board: Board) -> Finding:
    with _sensor(site, board) as (sensor, _):
        diagnosis = _listen(sensor, 1.5)[-1].diagnosis
    if diagnosis:
        advice = "push the plug home; if it is in, try another probe with Nellcor wiring"
        return Finding(Verdict.FAIL, diagnosis.describe(), advice)
    return Finding(Verdict.OK, "no open or shorted wires")


def colours(site: Site, board: Board) -> Finding:
    """Only an eye can tell the LEDs apart: exchanged, they give a believable but wrong SpO2."""
    with _sensor(site, board) as (sensor, _):
        sensor.start(Gain(_ANY_OHMS, red_ma=board.probe.led_ma, ir_ma=0))
        red_glows = site.ask(Question.GLOWS)
        if red_glows is None:
            return UNANSWERED
        if red_glows:
            return Finding(Verdict.OK, "the red LED is red")
        sensor.start(Gain(_ANY_OHMS, red_ma=0, ir_ma=board.probe.led_ma))
        if site.ask(Question.GLOWS_NOW):
            advice = f"set swap_leds = {str(not board.probe.swap_leds).lower()} under [probe] in the board profile"
            return Finding(Verdict.FAIL, "red and infrared are exchanged, so SpO2 would be wrong", advice)
    return Finding(Verdict.FAIL, "the red LED was not seen", "look again in a dim room, then try another probe")


def empty_clip(site: Site, board: Board) -> Finding:
    if not site.request(Request.EMPTY_CLIP):
        return UNANSWERED
    with _sensor(site, board) as (sensor, _):
        last = _listen(sensor, 3.0)[-1]
    if last.condition is Condition.TOO_MUCH_LIGHT:
        return Finding(Verdict.WARN, "too much room light to tell", _SHADE)
    ppm, limit_ppm = min(last.levels.transmission_ppm(last.gain)), board.probe.no_finger_ppm
    if last.condition is Condition.NO_FINGER:
        return Finding(Verdict.OK, f"recognised, at {max(ppm, 0):.0f} ppm of the LEDs' light")
    advice = f"if it was empty, set no_finger_ppm = {ppm * 0.6:.0f} under [probe] in the board profile"
    if ppm < _DIMMEST_EMPTY_PPM:
        advice = "empty the clip and try again; if it was empty, the monitor can only notice that the pulse is gone"
    return Finding(Verdict.WARN, f"{ppm:.0f} ppm passes for a finger, being under {limit_ppm:g}", advice)


def signal(site: Site, board: Board) -> Finding:
    attended = site.request(Request.FINGER_IN)
    with _sensor(site, board) as (sensor, _):
        blocks = _listen(sensor, _SIGNAL_S)
    last = blocks[-1]
    ppm = last.levels.transmission_ppm(last.gain)
    light = f"red {ppm[0]:.1f} ppm at {last.gain.red_ma:.0f} mA, infrared {ppm[1]:.1f} ppm at {last.gain.ir_ma:.0f} mA"
    match last.condition:
        case Condition.TOO_MUCH_LIGHT:
            return Finding(Verdict.FAIL, "room light swamps the probe", _SHADE)
        case Condition.NO_PROBE:
            return Finding(Verdict.FAIL, last.diagnosis.describe(), "check the probe's plug and cable")
        case Condition.NO_FINGER if not attended:
            return Finding(Verdict.SKIP, "there is no finger in the clip")
        case Condition.NO_FINGER if min(ppm) > board.probe.no_finger_ppm:
            advice = "push the finger fully in; for a very thin one, raise no_finger_ppm in the board profile"
            return Finding(Verdict.FAIL, f"no finger is seen: {light}", advice)
        case Condition.NO_FINGER:
            return Finding(Verdict.FAIL, "no light comes through", "close the clip, or try a thinner finger")
    vitals = _measure(blocks, board)
    if vitals.pulse_bpm is None or vitals.ratio is None or vitals.perfusion_pct is None:
        reason = vitals.pulse_reason or vitals.spo2_reason
        return Finding(Verdict.FAIL, f"no reading ({reason}); {light}", f"warm the hand, rest it, and {_SHADE}")
    found = f"pulse {vitals.pulse_bpm:.0f}, perfusion {vitals.perfusion_pct:.1f} %, R {vitals.ratio:.2f}; {light}"
    lost_share = sum(block.lost for block in blocks) / sum(len(block.ir) for block in blocks)
    if vitals.ratio > _SUSPECT_RATIO:
        return Finding(Verdict.WARN, found, "R is near 0.5 in a well person: check red and infrared for a swap")
    if vitals.perfusion_pct < _FAINT_PERFUSION_PCT or min(last.levels.red_v, last.levels.ir_v) < _FAINT_LIGHT_V:
        return Finding(Verdict.WARN, found, f"that is faint: warm the hand, remove nail polish, and {_SHADE}")
    if lost_share > 0.01:
        advice = "stop other programs; the service loses fewer, as it samples at real-time priority"
        return Finding(Verdict.WARN, f"{found}; {lost_share:.0%} of the samples were lost", advice)
    return Finding(Verdict.OK, found)


@contextlib.contextmanager
def _sensor(site: Site, board: Board) -> Iterator[tuple[Afe44x0, Rig]]:
    with contextlib.closing(site.open_sensor()) as rig, Afe44x0(board, rig.spi, rig.gpio, rig.clock) as sensor:
        yield sensor, rig


def _listen(sensor: Afe44x0, seconds: float) -> list[Samples]:
    return list(itertools.islice(sensor.blocks(_BLOCK_S), round(seconds / _BLOCK_S)))


def _measure(blocks: list[Samples], board: Board) -> Vitals:
    engine = Engine(board.sensor.rate_hz, EngineSettings(spo2_curve=board.probe.spo2_curve))
    records = [record for b in blocks for record in engine.process(Block(b.ir, b.red, b.gain_changed))]
    return [record for record in records if isinstance(record, Vitals)][-1]
