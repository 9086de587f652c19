// Draws the live page's canvases in the colours that the style sheet gives them.

const WAVE_PX_PER_S = 70;
const WAVE_SPAN_S = [5, 9];
const RATE_TICKS_BPM = { breathing: [5, 10, 20, 40, 60], pulse: [40, 60, 90, 140, 200] };
const UNTRUSTED_OPACITY = 0.35;
const AXIS_LEFT_PX = 32;
const AXIS_BELOW_PX = 32;

function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const style = getComputedStyle(canvas);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { lineJoin: "round", lineCap: "round", font: `11px ${style.fontFamily}` });
  return { pen, width, height, colour: (name) => style.getPropertyValue(`--${name}`) };
}

// A null lifts the pen.
function stroke(pen, points, colour, lineWidth) {
  pen.beginPath();
  points.forEach((point, index) => point && (points[index - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
  Object.assign(pen, { strokeStyle: colour, lineWidth });
  pen.stroke();
}

function dots(pen, xs, y, colour) {
  pen.fillStyle = colour;
  for (const x of xs) {
    pen.beginPath();
    pen.arc(x, y, 2, 0, 2 * Math.PI);
    pen.fill();
  }
}

// Each unbroken stretch loses its own steady level, so that a change of gain does not flatten the picture.
function levelled(samples) {
  const result = [];
  let stretch = [];
  for (const sample of [...samples, null]) {
    if (sample !== null) {
      stretch.push(sample);
      continue;
    }
    const mean = stretch.reduce((sum, value) => sum + value, 0) / stretch.length;
    result.push(...stretch.map((value) => value - mean), null);
    stretch = [];
  }
  return result.slice(0, -1);
}

// Light falls with each beat, so less light is drawn higher. Without a trusted pulse the wave is grey.
export function drawWave(canvas, { samples, rateHz, endS, beats }, playheadS, isTrusted) {
  const { pen, width, height, colour } = prepare(canvas);
  const spanS = Math.min(Math.max(width / WAVE_PX_PER_S, WAVE_SPAN_S[0]), WAVE_SPAN_S[1]);
  const x = (atS) => width * (1 + (atS - playheadS) / spanS);
  for (let second = Math.ceil(playheadS - spanS); second < playheadS; second++) {
    stroke(pen, [[x(second), 0], [x(second), height]], colour("line"), 1);
  }
  const firstS = endS - samples.length / rateHz;
  const index = (atS) => Math.max(0, Math.round((atS - firstS) * rateHz));
  const from = index(playheadS - spanS);
  const shown = levelled(samples.slice(from, index(playheadS)));
  const known = shown.filter((value) => value !== null);
  const [least, most] = [Math.min(...known), Math.max(...known)];
  const y = (value) => 4 + (height - 18) * (most > least ? (value - least) / (most - least) : 0.5);
  const points = shown.map((value, at) => (value === null ? null : [x(firstS + (from + at) / rateHz), y(value)]));
  stroke(pen, points, colour(isTrusted ? "tone" : "soft"), isTrusted ? 2 : 1);
  dots(pen, beats.map(x), height - 4, colour("tone"));
}

// One pixel a second and a rate; strength becomes opacity, which suits a light page and a dark one.
// Every second comes scaled to its own peak, so one without a ridge is drawn pale: its peak may be mere noise.
function shading(bands, colour) {
  const rows = bands.findLast(Boolean).levels.length;
  const pixels = new ImageData(bands.length, rows);
  bands.forEach((band, column) =>
    band?.levels.forEach((level, row) => {
      pixels.data[4 * ((rows - 1 - row) * bands.length + column) + 3] = level * (band.ridge_bpm ? 1 : UNTRUSTED_OPACITY);
    }),
  );
  const image = Object.assign(document.createElement("canvas"), { width: bands.length, height: rows });
  const pen = image.getContext("2d");
  pen.putImageData(pixels, 0, 0);
  Object.assign(pen, { globalCompositeOperation: "source-in", fillStyle: colour });
  pen.fillRect(0, 0, bands.length, rows);
  return image;
}

export function drawScalogram(canvas, columns, name, marks, historyS) {
  const { pen, width, height, colour } = prepare(canvas);
  const [plotWidth, plotHeight] = [width - AXIS_LEFT_PX, height - AXIS_BELOW_PX];
  const spanS = plotWidth < 400 ? Math.min(120, historyS) : historyS;
  const endS = columns.at(-1)?.t ?? 0;
  const x = (atS) => width + (plotWidth * (atS - endS)) / spanS;
  pen.fillStyle = colour("page");
  pen.fillRect(AXIS_LEFT_PX, 0, plotWidth, plotHeight);
  pen.fillStyle = colour("soft");
  for (let agoS = 0; agoS <= spanS; agoS += 60) {
    pen.textAlign = agoS === 0 ? "right" : agoS === spanS ? "left" : "center";
    pen.fillText(agoS ? `${agoS / 60} min ago` : "now", x(endS - agoS), height - 3);
  }

  const bySecond = new Map(columns.map((column) => [Math.round(endS - column.t), column[name]]));
  const bands = Array.from({ length: spanS }, (_, column) => bySecond.get(spanS - 1 - column));
  const newest = bands.findLast(Boolean);
  if (!newest) return;
  const [slowest, fastest] = newest.range_bpm;
  const rowPx = plotHeight / newest.levels.length;
  const y = (bpm) => rowPx / 2 + ((plotHeight - rowPx) * Math.log(fastest / bpm)) / Math.log(fastest / slowest);
  Object.assign(pen, { textAlign: "right", textBaseline: "middle" });
  for (const bpm of RATE_TICKS_BPM[name].filter((tick) => tick >= slowest && tick <= fastest)) {
    pen.fillText(bpm, AXIS_LEFT_PX - 6, Math.max(6, y(bpm)));
  }
  pen.fillText("/min", AXIS_LEFT_PX - 6, plotHeight + 9);
  pen.drawImage(shading(bands, colour("tone")), AXIS_LEFT_PX, 0, plotWidth, plotHeight);
  const ridge = bands.map((band, column) => band?.ridge_bpm && [x(endS - spanS + column + 0.5), y(band.ridge_bpm)]);
  stroke(pen, ridge, colour("card"), 3.5);
  stroke(pen, ridge, colour("ink"), 1.75);
  dots(pen, marks.filter((atS) => atS > endS - spanS).map(x), plotHeight + 8, colour("tone"));
}
