// The map of stations. It is drawn from the cards, so a new reading needs nothing more sent.
"use strict";

const METRES_PER_DEGREE = 111195;
// GNSS scatter must not fill the screen.
const LEAST_SPAN_M = 60;
const PIN_PX = 11;
// With more stations than this, only those that need attention get a full pin and a name.
const MOST_PINS = 60;
// A sign beside the colour, for those who can't tell red from green.
const SIGNS = { ok: "✓", accept: "✓", check: "?", done: "?", redo: "✕", asked: "↻", empty: "" };

// The tracks on the grid or on the globe, whichever places more stations, in metres.
function tracksOf(cards) {
  const tracks = (east, north) =>
    cards
      .map((card) => ({ card, points: card.places.map((place) => [place[east], place[north]]).filter(isPoint) }))
      .filter((track) => track.points.length);
  const [onGrid, onEarth] = [tracks("x_m", "y_m"), tracks("longitude", "latitude")];
  if (onGrid.length >= onEarth.length) return onGrid;
  const [east0, north0] = onEarth[0].points[0];
  const flat = ([east, north]) => [
    (((east - east0 + 540) % 360) - 180) * METRES_PER_DEGREE * Math.cos((north0 * Math.PI) / 180),
    (north - north0) * METRES_PER_DEGREE,
  ];
  return onEarth.map(({ card, points }) => ({ card, points: points.map(flat) }));
}

function groundOf(points) {
  const [east, north] = [0, 1].map((n) =>
    points.reduce(([low, high], point) => [Math.min(low, point[n]), Math.max(high, point[n])], [Infinity, -Infinity]));
  const span = 1.25 * Math.max(east[1] - east[0], north[1] - north[0], LEAST_SPAN_M);
  const axis = (label, [low, high]) => ({ label, low: (low + high - span) / 2, high: (low + high + span) / 2 });
  return { x: axis(say("east"), east), y: axis(say("north"), north), series: [], marks: [], labels: [], is_map: true };
}

// Stations that would hide each other are moved aside, each on a thread to its true place.
function freeSpot([x, y], taken) {
  for (let turn = 0; ; turn++) {
    const reach = 2.6 * PIN_PX * Math.sqrt(turn);
    const spot = [x + reach * Math.cos(2.4 * turn), y + reach * Math.sin(2.4 * turn)];
    if (taken.every((pin) => Math.hypot(pin[0] - spot[0], pin[1] - spot[1]) > 2.2 * PIN_PX)) return spot;
  }
}

function pinsOf(tracks, frame) {
  const [taken, threads, pins, names] = [[], [], [], []];
  for (const { card, points } of [...tracks].sort((a, b) => b.card.urgency - a.card.urgency)) {
    const path = points.map(([east, north]) => [frame.x(east), frame.y(north)]);
    const isFull = tracks.length <= MOST_PINS || (card.urgency && taken.length < MOST_PINS);
    const [cx, cy] = tracks.length <= MOST_PINS ? freeSpot(path.at(-1), taken) : path.at(-1);
    threads.push(strokes({ colour: "#000", width: 3 }, path), isFull && strokes({ colour: "#000", width: 1 }, [path.at(-1), [cx, cy]]));
    pins.push(svg("a", { href: stationAddress(card), "aria-label": `${card.name}: ${card.word}` },
      isFull && svg("circle", { cx, cy, r: 1.3 * PIN_PX, fill: "transparent" }),
      svg("circle", { cx, cy, r: isFull ? PIN_PX : 4, class: card.status, stroke: "#000", "stroke-width": isFull ? 2 : 0.5 }),
      isFull && svg("text", { x: cx, y: cy + 5, "text-anchor": "middle", "font-weight": 900 }, SIGNS[card.status])));
    if (!isFull) continue;
    taken.push([cx, cy]);
    names.push(card.name);
  }
  const name = namer(frame, taken.map(([x, y]) => ({ x, y: y + 5, half: PIN_PX })));
  const written = taken.map(([x, y], n) => name(x, y - PIN_PX - 4, names[n]) ?? name(x, y + PIN_PX + 14, names[n]));
  return [threads, pins.reverse(), written];
}

function pinLegend(cards) {
  const kinds = new Map(cards.map((card) => [card.status, card.word]));
  return html("figcaption", {},
    [...kinds].map(([status, text]) => word({ status, word: `${SIGNS[status]} ${text}` })),
    cards.some((card) => card.simulated) && simulatedMark());
}

// Stations with no coordinates stand in a row for each line, in the order of their names.
function rowsOf(cards) {
  const chip = (card) =>
    html("a", { class: `button ${card.status}`, href: stationAddress(card) }, `${card.name} · ${card.word}`);
  const rows = new Map([...linesOf(cards).keys()].map((key) => [key, []]));
  for (const card of cards) rows.get(lineKey(card)).push(card);
  return [...rows.values()].map((row) => [
    html("p", {}, lineTitle(row[0]), " ", row.some((card) => card.simulated) && simulatedMark()),
    html("div", { class: "chips" }, row.sort((a, b) => byName(a.name, b.name)).map(chip)),
  ]);
}

function mapOf(cards, widthPx) {
  cards = [...cards].sort((a, b) => (a.id < b.id ? -1 : 1));
  const tracks = tracksOf(cards);
  const placed = new Set(tracks.map((track) => track.card));
  const others = cards.filter((card) => !placed.has(card));
  const overlay = (frame) => pinsOf(tracks, frame);
  return [
    tracks.length && html("figure", {},
      panelOf(groundOf(tracks.flatMap((track) => track.points)), widthPx, 0, { overlay }),
      pinLegend([...placed])),
    others.length && [html("h2", {}, say("unplaced")), rowsOf(others)],
  ];
}
