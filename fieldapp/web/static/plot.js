// Draws the description of a plot (fieldapp/core/plot.py) as SVG, at the screen's own size.
"use strict";

const MARGIN = { left: 50, right: 12, top: 24, bottom: 40 };
const LETTER_PX = 7.5;
// Full-size markers on more points than this would hide the line.
const MOST_MARKED = 45;
// What the data don't see is this near to white.
const MOST_FADED = 0.9;
const COLOURS = ["#0050b0", "#c77700", "#007a4d", "#b0308c", "#0090b0", "#6b4a12"];
const SHAPES = [
  "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  "m-3.5-3.5h7v7h-7z",
  "m0-5l4.5 8h-9z",
  "m0-5l5 5l-5 5l-5-5z",
  "m0 5l4.5-8h-9z",
];
const CROSS = "m-5-5l10 10m0-10l-10 10";
const DOT = "m-1-1h2v2h-2z";
const LOOKS = {
  band: { colour: "#5b9bd5", width: 0.7, area: "#5b9bd555" },
  interval: { colour: "#000", width: 2.5, isBar: true },
  ruled_out: { colour: "#000", width: 2.5, dashes: "2 4", isBar: true },
  model: { colour: "#555", width: 2.5 },
  smooth: { colour: "#7030a0", width: 1.5 },
  ground: { colour: "#000", width: 1.5 },
  curve: { colour: "#000", width: 1.5, dashes: "5 3" },
  fit: { colour: "#e04000", width: 2.5 },
  rejected: { colour: "#d00000", shape: CROSS, outline: 2.5 },
  rays: { colour: "#888", width: 0.7, inPairs: true },
  dots: { colour: "#000", shape: DOT },
  drilled: { colour: "#000", width: 3.5 },
  proposed: { colour: "#007a4d", width: 3, dashes: "6 3" },
  body: { colour: "#c00000", width: 2, area: "#c0000066" },
  opposite: { colour: "#0050b0", width: 2, dashes: "4 2", area: "#0050b044" },
};
const SPECTRUM = ["#5e4fa2", "#3288bd", "#66c2a5", "#e6f598", "#fee08b", "#f46d43", "#9e0142"];
const SIGNED = ["#053061", "#4393c3", "#f7f7f7", "#d6604d", "#67001f"];

const warp = (axis, value) => (axis.log ? Math.log(value) : value);
const share = (axis, value) =>
  (warp(axis, value ?? NaN) - warp(axis, axis.low)) / (warp(axis, axis.high) - warp(axis, axis.low));

// The finest round values of which no more than `most` lie on the axis.
function ticks(axis, most) {
  const run = (from, to) => Array.from({ length: Math.min(999, to - from + 1) }, (_, n) => from + n);
  const unit = 10 ** Math.floor(Math.log10((axis.high - axis.low) / most));
  let ladders = [1, 2, 5, 10, 20].map((times) => {
    const step = times * unit;
    return run(Math.ceil(axis.low / step), Math.floor(axis.high / step)).map((n) => n * step);
  });
  if (axis.log && axis.high / axis.low > 4) {
    const decades = run(Math.floor(Math.log10(axis.low)), Math.ceil(Math.log10(axis.high)));
    ladders = [[[1, 2, 5], 1], [[1, 3], 1], [[1], 1], [[1], 2], [[1], 5]].map(([steps, stride]) =>
      decades.filter((n) => n % stride === 0).flatMap((n) => steps.map((step) => step * 10 ** n)),
    );
  }
  const inside = ladders.map((all) => all.filter((tick) => axis.low <= tick && tick <= axis.high));
  return inside.find((all) => all.length <= most) ?? [];
}

function tickLabel(value) {
  const exact = (number) => String(Number(number.toPrecision(10)));
  if (value && Math.abs(value) < 1e-4) return Number(exact(value)).toExponential();
  const short = Math.abs(value) >= 1e4 && value % 100 === 0;
  return short ? `${exact(value / 1000)}k` : exact(value);
}

// Where a plot lies in its picture, and where a value falls. A map has one scale both ways.
function frameOf(plot, widthPx, heightPx) {
  const { left, top } = MARGIN;
  let [width, height] = [widthPx - left - MARGIN.right, heightPx];
  if (plot.is_map) {
    const aspect = (plot.y.high - plot.y.low) / (plot.x.high - plot.x.low);
    height = Math.min(width * aspect, 1.4 * width);
    width = height / aspect;
  }
  const x = (value) => left + width * share(plot.x, value);
  const y = (value) => top + height * (plot.y.down ? share(plot.y, value) : 1 - share(plot.y, value));
  return { left, top, width, height, x, y };
}

function axesOf(plot, { left, top, width, height, x, y }, isUpper) {
  const along = ticks(plot.x, Math.max(2, width / 44));
  const up = ticks(plot.y, Math.max(3, height / 30));
  const grid = [...along.map((at) => `M${x(at)} ${top}v${height}`), ...up.map((at) => `M${left} ${y(at)}h${width}`)];
  const text = (x, y, anchor, words, weight = 400) =>
    svg("text", { x, y, "text-anchor": anchor, "font-weight": weight }, words);
  return [
    !plot.raster && svg("path", { d: grid.join(""), stroke: "#bbb" }),
    svg("rect", { x: left, y: top, width, height, fill: "none", stroke: "#000", "stroke-width": 1.5 }),
    up.map((at) => text(left - 4, y(at) + 4, "end", tickLabel(at))),
    text(0, 13, "start", plot.y.label, 700),
    !isUpper && along.map((at) => text(x(at), top + height + 16, "middle", tickLabel(at))),
    !isUpper && text(left + width / 2, top + height + 34, "middle", plot.x.label, 700),
  ];
}

function looksOf(plot) {
  let count = 0;
  return plot.series.map((series) => {
    if (LOOKS[series.role]) return LOOKS[series.role];
    const own = count++;
    return {
      colour: COLOURS[own % COLOURS.length],
      shape: series.x.length > MOST_MARKED ? "m-2-2h4v4h-4z" : SHAPES[own % SHAPES.length],
      width: series.role === "readings" ? 0 : 1.5,
    };
  });
}

const isPoint = (point) => point.every(Number.isFinite);

// A stroke across each end of a bar, and a diamond at its estimate if it has one.
function barMarks(look, points) {
  const [first, last] = [points[0], points.at(-1)];
  const across = first[1] === last[1] ? "m0-6v12" : "m-6 0h12";
  const pen = { stroke: look.colour, "stroke-width": 2 };
  return [
    svg("path", { d: `M${first}${across}M${last}${across}`, ...pen }),
    points.length > 2 && svg("path", { d: `M${points[1]}${SHAPES[3]}`, fill: "#fff", ...pen }),
  ];
}

// A point that can't be placed, such as a negative value on a log axis, lifts the pen.
function strokes(look, points) {
  const pen = (n) => (n && isPoint(points[n - 1]) && !(look.inPairs && n % 2 === 0) ? "L" : "M");
  const line = points.map((point, n) => (isPoint(point) ? pen(n) + point : "")).join("");
  const markers = look.shape && points.filter(isPoint).map((point) => `M${point}${look.shape}`);
  return [
    look.width && line && svg("path", {
      d: line + (look.area ? "z" : ""),
      fill: look.area ?? "none",
      stroke: look.colour,
      "stroke-width": look.width,
      "stroke-dasharray": look.dashes ?? "none",
    }),
    markers && svg("path", { d: markers.join(""), fill: look.colour, stroke: look.colour, "stroke-width": look.outline ?? 0.5 }),
    look.isBar && look.width && barMarks(look, points),
  ];
}

function seriesOf(plot, series, look, frame) {
  const points = series.x.map((x, n) => [frame.x(x), frame.y(series.y[n])]);
  const bars = series.error
    .map((error, n) => [points[n][0], frame.y(Math.max(series.y[n] - error, plot.y.low)), frame.y(series.y[n] + error)])
    .filter((bar, n) => series.error[n] && isPoint([...bar, ...points[n]]))
    .map(([x, from, to]) => `M${x} ${from}V${to}`);
  return svg("g", { "data-role": series.role },
    bars.length && svg("path", { d: bars.join(""), stroke: look.colour, "stroke-width": 1.2 }),
    strokes(look, points));
}

function bandColour(raster, band) {
  if (raster.shading === "classes") return `hsl(${(band * 137 + 45) % 360} 70% 68%)`;
  const stops = raster.shading === "signed" ? SIGNED : SPECTRUM;
  const place = ((band + 0.5) / raster.bands) * (stops.length - 1);
  const channel = (stop, n) => parseInt(stops[Math.floor(place) + stop].substr(1 + 2 * n, 2), 16);
  return `rgb(${[0, 1, 2].map((n) => Math.round(channel(0, n) + (place % 1) * (channel(1, n) - channel(0, n))))})`;
}

const bandColours = (raster) => Array.from({ length: raster.bands }, (_, band) => bandColour(raster, band));

// Samples lie on the axes' ends, so the image overhangs the frame by half of one.
function rasterOf({ raster, y }, frame) {
  const rows = y.down ? raster.rows : [...raster.rows].reverse();
  const canvas = html("canvas", { width: rows[0].length, height: rows.length });
  const [brush, colours] = [canvas.getContext("2d"), bandColours(raster)];
  rows.forEach((row, top) => {
    for (const run of row.matchAll(/([^@])\1*/g)) {
      brush.fillStyle = colours[run[1].charCodeAt(0) - "A".charCodeAt(0)];
      brush.fillRect(run.index, top, run[0].length, 1);
    }
  });
  (y.down ? raster.opacity : [...raster.opacity].reverse()).forEach((row, top) => {
    for (const run of row.matchAll(/([0-8])\1*/g)) {
      brush.fillStyle = `rgb(255 255 255 / ${MOST_FADED * (1 - run[1] / 9)})`;
      brush.fillRect(run.index, top, run[0].length, 1);
    }
  });
  const across = frame.width / Math.max(1, canvas.width - 1);
  const down = frame.height / Math.max(1, canvas.height - 1);
  return svg("image", {
    href: canvas.toDataURL(),
    x: frame.left - across / 2,
    y: frame.top - down / 2,
    width: frame.width + across,
    height: frame.height + down,
    preserveAspectRatio: "none",
    class: ["blocks", "classes"].includes(raster.shading) ? "sharp" : "",
  });
}

// Gives a function that writes a name, unless it would run into what is there already.
function namer(frame, taken = []) {
  return (x, y, text, longest = 14) => {
    const words = text.length > longest ? `${text.slice(0, longest - 1)}…` : text;
    const half = (words.length * LETTER_PX) / 2;
    x = Math.max(frame.left + half, Math.min(x, frame.left + frame.width - half));
    if (taken.some((box) => Math.abs(box.x - x) < box.half + half + 3 && Math.abs(box.y - y) < 14)) return null;
    taken.push({ x, y, half });
    return svg("text", { x, y, class: "halo", "text-anchor": "middle" }, words);
  };
}

function marksOf(plot, frame) {
  // An inversion's finest detail lies just under the ground, so its names stand above, beside the axis's label.
  const isAbove = plot.raster?.opacity.length;
  const name = namer(frame, isAbove ? [{ x: 0, y: 13, half: plot.y.label.length * LETTER_PX }] : []);
  const placed = (marks) =>
    marks.map(([x, y, text]) => [frame.x(x), frame.y(y), text]).filter(([x, y]) => isPoint([x, y]));
  // A layer's value stands beside its station's bar, on the side that has room.
  const bars = plot.series.filter(({ role }) => plot.raster && LOOKS[role]?.isBar).map(({ x }) => frame.x(x[0]));
  const aside = (x, text) => {
    const half = (text.length * LETTER_PX) / 2;
    return bars.includes(x) ? (x + 2 * half + 8 < frame.left + frame.width ? 1 : -1) * (half + 8) : 0;
  };
  return [
    placed(plot.marks).map(([x, y, text]) => [
      plot.raster && svg("path", { d: `M${x} ${y}${plot.is_map ? SHAPES[0] : "l4-7h-8z"}` }),
      name(x, y < frame.top + 20 && !isAbove ? y + 15 : y - 9, text),
    ]),
    placed(plot.labels).map(([x, y, text]) => name(x + aside(x, text), y + 4, text, Infinity)),
  ];
}

function panelOf(plot, widthPx, heightPx, { isUpper = false, overlay = () => null } = {}) {
  const frame = frameOf(plot, widthPx, heightPx);
  const { left, top, width, height } = frame;
  const looks = looksOf(plot);
  const drawn = plot.series.map((series, n) => seriesOf(plot, series, looks[n], frame));
  const clipped = (...children) =>
    svg("svg", { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` }, children);
  const size = { width: widthPx, height: top + height + (isUpper ? 6 : MARGIN.bottom) };
  return svg("svg", { ...size, "aria-label": plot.y.label },
    plot.raster?.rows.length && clipped(rasterOf(plot, frame)),
    axesOf(plot, frame, isUpper),
    clipped(drawn.filter((_, n) => !looks[n].shape), drawn.filter((_, n) => looks[n].shape)),
    marksOf(plot, frame),
    overlay(frame));
}

const legendEntry = (sample, label) => html("span", {}, svg("svg", { width: 26, height: 14 }, sample), label);

function legendOf(plots) {
  const entries = new Map();
  for (const plot of plots) {
    looksOf(plot).forEach((look, n) => {
      const { label, x } = plot.series[n];
      const level = look.isBar ? x.map((_, at) => [1 + (24 * at) / (x.length - 1), 7]) : [[0, 7], [26, 7]];
      const line = look.area ? [[2, 2], [24, 2], [24, 12], [2, 12]] : level;
      const sample = [strokes({ ...look, shape: null }, line), strokes({ ...look, width: 0 }, [[13, 7]])];
      if (label && x.length) entries.set(label, legendEntry(sample, label));
    });
    plot.raster?.classes.forEach((label, band) => {
      entries.set(label, legendEntry(svg("rect", { width: 26, height: 14, fill: bandColour(plot.raster, band) }), label));
    });
  }
  return html("figcaption", {}, [...entries.values()]);
}

function scaleBar(raster, widthPx) {
  const width = widthPx - MARGIN.left - MARGIN.right;
  const x = (part) => MARGIN.left + width * part;
  return svg("svg", { width: widthPx, height: 54 },
    svg("text", { x: x(0), y: 14, "font-weight": 700 }, raster.scale.label),
    bandColours(raster).map((fill, band) =>
      svg("rect", { x: x(band / raster.bands), y: 20, width: width / raster.bands + 0.5, height: 14, fill })),
    ticks(raster.scale, width / 44).map((at) =>
      svg("text", { x: x(share(raster.scale, at)), y: 49, "text-anchor": "middle" }, tickLabel(at))));
}

function figureOf(plot, widthPx) {
  const heightPx = Math.min(0.62 * widthPx, 340);
  return html("figure", {},
    plot.above && panelOf({ ...plot.above, x: plot.x }, widthPx, 0.65 * heightPx, { isUpper: true }),
    panelOf(plot, widthPx, heightPx),
    plot.raster && !plot.raster.classes.length && scaleBar(plot.raster, widthPx),
    legendOf(present([plot.above, plot])));
}
