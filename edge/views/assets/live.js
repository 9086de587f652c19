// Asks the monitor for what is new, and shows a reading only while it is known to be fresh.
import { drawScalogram, drawWave } from "./plots.js";

const POLL_MS = 250;
const RETRY_MS = 1000;
const GIVE_UP_MS = 2500;
const FRESH_MS = 3500;
const NIGHTS_MS = 60_000;
const FRAME_MS = 40;
const WAVE_KEPT_S = 12;
const HISTORY_S = 180;
const WAVE_LAG_S = 0.7; // The wave is drawn a little late, so that it glides between answers.
const BLANK = "––";
const STATES = {
  monitoring: "Monitoring",
  searching: "Searching",
  weak_signal: "Weak signal",
  no_signal: "No signal",
  no_finger: "No finger",
  no_probe: "No probe",
  too_much_light: "Too much light",
  sensor_fault: "Sensor fault",
};

const byId = (id) => document.getElementById(id);
const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const emptyHistory = () => ({ wave: [], beats: [], breaths: [], columns: [] });

let history = emptyHistory();
let latest = null;
let answered = null;
let measured = null;
let needsToken = false;
const opened = clocks();

// A phone's steady clock may stop while it sleeps and its wall clock may be set, so age goes by the worse of the two.
function clocks(agoMs = 0) {
  return { steady: performance.now() - agoMs, wall: Date.now() - agoMs };
}

function isFresh(moment) {
  return moment !== null && Math.max(performance.now() - moment.steady, Date.now() - moment.wall) < FRESH_MS;
}

async function ask(address, patienceMs) {
  const response = await fetch(address, { signal: AbortSignal.timeout(patienceMs) });
  needsToken = response.status === 401;
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function poll() {
  let waitMs = POLL_MS;
  try {
    const asked = clocks();
    if (!document.hidden) take(await ask(`live?cursor=${latest?.cursor ?? ""}`, GIVE_UP_MS), asked);
  } catch {
    waitMs = RETRY_MS;
  }
  setTimeout(poll, waitMs);
  show();
}

// Age counts from the question, not the answer, so a slow network can never make a reading look newer.
function take(answer, asked) {
  if (latest && !answer.is_continued) showNights();
  if (!answer.is_continued) history = emptyHistory();
  const oldestS = answer.now_s - HISTORY_S;
  history = {
    wave: history.wave.concat(answer.wave).slice(-Math.round(WAVE_KEPT_S * answer.rate_hz)),
    beats: history.beats.concat(answer.beats).filter((at) => at > oldestS),
    breaths: history.breaths.concat(answer.breaths).filter((at) => at > oldestS),
    columns: history.columns.concat(answer.columns).filter(({ t }) => t > oldestS),
  };
  latest = answer;
  byId("simulated").hidden = !answer.simulated;
  answered = asked;
  const ageMs = 1000 * answer.age_s;
  measured = answer.vitals && { steady: asked.steady - ageMs, wall: asked.wall - ageMs };
  if (answer.columns.length || !answer.is_continued) drawScalograms();
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function show() {
  const vitals = isFresh(measured) ? latest.vitals : null;
  const [state, words, warning] = situation(vitals);
  byId("status").dataset.state = state;
  setText(byId("status"), words);
  document.body.classList.toggle("offline", !vitals);
  showAlarms([...(isFresh(answered) ? latest.alarms : []), ...(warning ? [{ message: warning }] : [])]);
  // The engine's "no pulse" would frighten beside a clip that has merely come off.
  const waiting = vitals?.pulse_bpm === null ? "waiting for a signal" : null;
  showReading("spo2", vitals?.spo2_pct, waiting ?? vitals?.spo2_reason ?? vitals?.reason);
  showReading("pulse", vitals?.pulse_bpm, vitals?.pulse_reason ?? vitals?.reason);
  showReading("breathing", vitals?.breath_rate_bpm, waiting ?? vitals?.breath_reason ?? vitals?.reason);
  setText(byId("perfusion"), vitals?.perfusion_pct?.toFixed(1) ?? BLANK);
  byId("quality").style.width = `${100 * (vitals?.quality ?? 0)}%`;
  showVotes(vitals);
}

function situation(vitals) {
  if (vitals) return [vitals.state, STATES[vitals.state] ?? sentence(vitals.state.replaceAll("_", " "))];
  if (needsToken) return ["offline", "Signed out", "The token has changed. Open the monitor's new address."];
  if (!isFresh(answered)) {
    if (isFresh(opened)) return ["starting", "Connecting"];
    return ["offline", "No connection", "No connection to the monitor. Readings and alarms are not shown."];
  }
  if (!latest.vitals) return ["starting", "Starting"];
  return ["offline", "No readings", "The monitor has stopped sending readings."];
}

function showAlarms(alarms) {
  const banners = alarms.map(({ message, name, priority }) => {
    const banner = element("p", sentence(message ?? name ?? "Alarm"), priority ?? "medium");
    if (priority) banner.append(element("small", `${priority} priority`));
    return banner;
  });
  // Replaced only on a change, or a screen reader would announce them again and again.
  if (banners.map((banner) => banner.textContent).join("") !== byId("alarms").textContent) {
    byId("alarms").replaceChildren(...banners);
  }
}

function showReading(id, value, reason) {
  const isKnown = typeof value === "number";
  setText(byId(id), isKnown ? value.toFixed(0) : BLANK);
  byId(id).classList.toggle("blank", !isKnown);
  setText(byId(`${id}-reason`), isKnown ? "" : sentence(reason ?? ""));
}

// While the poll withholds the rate, a single method's rate would be a guess on show, so only strengths remain.
function showVotes(vitals) {
  const isTrusted = typeof vitals?.breath_rate_bpm === "number";
  setText(byId("votes-note"), vitals && !isTrusted ? "No rate to trust just now" : "");
  for (const row of byId("votes").tBodies[0].rows) {
    const vote = vitals?.votes[row.dataset.method];
    row.querySelector("i").style.width = `${100 * (vote?.strength ?? 0)}%`;
    setText(row.lastElementChild, isTrusted && vote?.rate_bpm ? vote.rate_bpm.toFixed(0) : BLANK);
  }
}

function drawScalograms() {
  drawScalogram(byId("breathing-scalogram"), history.columns, "breathing", history.breaths, HISTORY_S);
  drawScalogram(byId("pulse-scalogram"), history.columns, "pulse", [], HISTORY_S);
}

let playheadS = 0;
let drawnAtMs = 0;

function animate(nowMs) {
  requestAnimationFrame(animate);
  if (!latest || nowMs - drawnAtMs < FRAME_MS) return;
  const behindS = latest.now_s - playheadS;
  const glidedS = playheadS + ((nowMs - drawnAtMs) / 1000) * (1 + 0.3 * (behindS - WAVE_LAG_S));
  playheadS = Math.min(latest.now_s, behindS > 4 * WAVE_LAG_S ? latest.now_s - WAVE_LAG_S : glidedS);
  drawnAtMs = nowMs;
  const trace = { samples: history.wave, rateHz: latest.rate_hz, endS: latest.now_s, beats: history.beats };
  drawWave(byId("wave"), trace, playheadS, typeof latest.vitals?.pulse_bpm === "number");
}

async function showNights() {
  try {
    const nights = await ask("nights", NIGHTS_MS);
    byId("nights").replaceChildren(...nights.map(nightItem));
    setText(byId("nights-note"), nights.length ? "Choose one for its report" : "None recorded yet");
  } catch {
    setText(byId("nights-note"), "The list is not available just now");
  }
}

function nightItem({ name, title, summary, is_readable }) {
  const line = document.createElement(is_readable ? "a" : "div");
  line.append(element("span", title), element("span", summary, "note"));
  if (is_readable) {
    // In a tab of its own, so that the readings stay in view while the report is made.
    Object.assign(line, { href: `nights/${encodeURIComponent(name)}`, target: "_blank" });
  }
  const item = document.createElement("li");
  item.append(line);
  return item;
}

// The token now lives in a cookie; keep it out of the address bar and the bookmarks.
if (location.search) window.history.replaceState(null, "", location.pathname);
document.addEventListener("visibilitychange", show);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawScalograms);
addEventListener("resize", drawScalograms);
setInterval(show, POLL_MS);
setInterval(() => document.hidden || showNights(), NIGHTS_MS);
requestAnimationFrame(animate);
showNights();
poll();
