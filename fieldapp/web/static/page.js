// The screens. The part of the address after # says which is open, so Back works.
"use strict";

// A crew that has been silent for this long is marked: no reading takes as long.
const LONG_SILENCE_S = 1800;
const SLOW_MS = 120000;
const MORE_CARDS = 30;

// So few need attention at first that the crews stay near the top.
const shownCards = { attention: 4, controls: 6, list: MORE_CARDS };
const draftNotes = new Map();
const station = new Fetched(show, SILENCE_MS);
const section = new Fetched(show, SLOW_MS);
const chosenKinds = new Map();
const chosenSettings = {};
// How many readings the chief has before their eyes, which is what they accept.
let seen = null;

const allCards = () => [...survey.cards.values()];
const latestFirst = (a, b) => b.last_s - a.last_s || byName(a.name, b.name);

function route() {
  const [, screen, subject = ""] = location.hash.split("/");
  try {
    if (Object.hasOwn(SCREENS, screen)) return { screen, subject: decodeURIComponent(subject) };
  } catch {
    // A mangled address opens the first screen.
  }
  return { screen: "today", subject: "" };
}

function fillCards(id, cards, whenEmpty, draw = cardLink) {
  const count = cards.length - shownCards[id];
  fill(byId(id),
    cards.slice(0, shownCards[id]).map((card) => draw(card)),
    count > 0 && html("button", { class: "wide", "data-more": id }, say("more", { count })),
    !cards.length && !survey.waiting && html("p", {}, whenEmpty));
}

function crewCard(crew) {
  const silenceS = serverNowS() - crew.heard_s;
  const latest = survey.cards.get(crew.latest);
  const look = silenceS > LONG_SILENCE_S ? "word silent" : "small";
  return html("div", { class: "card" },
    html("div", { class: "row" }, html("b", {}, crew.name)),
    crew.heard_s && html("p", {}, html("span", { class: look }, say("heard", { ago: ago(silenceS) }))),
    html("p", { class: "small" }, say("totals", { ...crew, wanting: crew.wanting_attention })),
    latest && cardLink(latest, []));
}

const showCrews = () => fill(byId("crews"), survey.crews.map(crewCard));

function showToday() {
  const wanting = allCards().filter((card) => card.urgency);
  wanting.sort((a, b) => b.urgency - a.urgency || latestFirst(a, b));
  fillCards("attention", wanting, say(survey.cards.size ? "all_well" : "no_stations"));
  showCrews();
  fillCards("controls", survey.controls?.rows ?? [], say("no_stations"), controlCard);
  fill(byId("limits"), survey.controls?.legend);
}

// The table is too wide for a phone, so each row is a card.
function controlCard({ cells, status }) {
  const [day, crew, method, controlled, share, difference, verdict] = cells;
  const { columns } = survey.controls;
  return html("div", { class: "card" },
    html("div", { class: "row" }, html("span", {}, `${day} · ${crew} · ${method}`), word({ status, word: verdict })),
    html("p", { class: "small" }, `${columns[3]}: ${controlled} (${share} %). ${columns[5]}: ${difference}`));
}

function showStations() {
  const sought = byId("find").value.trim().toLowerCase();
  const matches = (card) => [card.name, lineTitle(card), card.crew].join("\n").toLowerCase().includes(sought);
  fillCards("list", allCards().filter(matches).sort(latestFirst), say("no_stations"));
}

function offerLines(select, lines, chosen, ...first) {
  fill(select, first, [...lines].map(([value, card]) => html("option", { value }, lineTitle(card))));
  if (select.value !== chosen) select.value = chosen;
}

function showMap(line, widthPx) {
  offerLines(byId("map-line"), linesOf(allCards()), line, html("option", { value: "" }, say("all_lines")));
  const cards = allCards().filter((card) => !line || lineKey(card) === line);
  fill(byId("chart"), cards.length ? mapOf(cards, widthPx) : html("p", {}, say("no_stations")));
}

function settingOf({ key, label, choices, value: chosen }) {
  const options = choices.map(([text, value]) => html("option", value === chosen ? { value, selected: "" } : { value }, text));
  return html("label", {}, label, html("select", { name: key }, options));
}

function showLines(line, widthPx) {
  const lines = linesOf(allCards());
  if (!lines.size) return fill(byId("section"), html("p", {}, say("no_stations")));
  if (!lines.has(line)) {
    line = lineKey(allCards().sort(latestFirst)[0]);
    history.replaceState(null, "", `#/lines/${encodeURIComponent(line)}`);
  }
  offerLines(byId("line"), lines, line);
  const { id, method } = lines.get(line);
  const marks = allCards().filter((card) => lineKey(card) === line).map((card) => card.mark);
  const kind = chosenKinds.get(method) ?? "";
  const path = `stations/${encodeURIComponent(id)}/section`;
  const view = section.want(`${kind} ${line} ${JSON.stringify(chosenSettings)}`, `${survey.epoch} ${marks}`, path, {
    ...chosenSettings,
    kind,
  });
  byId("choices").hidden = !view?.settings;
  byId("cancel").hidden = !view?.progress;
  fill(byId("progress"), view?.progress);
  fill(byId("settings"), (view?.settings ?? []).map(settingOf));
  if (!view) return fill(byId("section"), html("p", {}, section.cause || say("drawing")));
  const option = (value) => html("option", { value }, TEXTS[`kind_${value}`] ?? value);
  fill(byId("kind"), view.kinds.map(option));
  Object.assign(byId("kind"), { hidden: view.kinds.length < 2, name: method });
  if (byId("kind").value !== view.kind) byId("kind").value = view.kind;
  fill(byId("section"),
    view.plot && [html("h2", {}, view.title, " ", view.simulated && simulatedMark()), figureOf(view.plot, widthPx)],
    paragraphs(view.notes),
    view.table && fittedTable(view.table, widthPx));
}

function flaggedCard(reading) {
  return html("div", { class: "card" },
    html("div", { class: "row" }, html("b", {}, reading.headline), word(reading)),
    paragraphs(reading.notes));
}

function showStation(id, widthPx) {
  const card = survey.cards.get(id);
  const view = card && station.want(id, `${survey.epoch} ${card.mark}`, `stations/${encodeURIComponent(id)}`);
  seen = view && { id, readings: view.readings.length };
  byId("review").hidden = !view;
  fill(byId("heading"), card ? cardBody(card, card.concerns.slice(0, 1)) : html("p", {}, say("no_such")));
  if (!view) {
    fill(byId("plots"), card && html("p", {}, station.cause || say("drawing")));
    return fill(byId("details"));
  }
  fill(byId("plots"), view.plots.map((plot) => figureOf(plot, widthPx)));
  const titled = (key, ...parts) => present(parts).length && [html("h2", {}, say(key)), parts];
  const statuses = view.readings.length === view.table.rows.length && view.readings;
  fill(byId("details"),
    titled("flags", paragraphs(view.remarks), view.flagged.map(flaggedCard)),
    titled("model", view.models.map((table) => fittedTable(table, widthPx))),
    titled("readings", view.table.rows.length && tableOf(view.table, statuses)),
    html("a", { class: "button wide", href: `#/lines/${encodeURIComponent(lineKey(card))}` }, say("section")));
}

const SCREENS = { today: showToday, stations: showStations, map: showMap, lines: showLines, station: showStation };

function showLink() {
  const isLost = link.isUp === false || silentS() > SILENCE_MS / 1000;
  byId("lost").hidden = !isLost;
  byId("lost").textContent = isLost ? `${say("lost", { ago: ago(silentS()) })} ${link.cause}` : "";
  byId("touch").textContent = isLost ? "" : say(link.isUp ? "live" : "connecting");
}

function show() {
  const { screen, subject } = route();
  showLink();
  for (const name of Object.keys(SCREENS)) byId(name).hidden = name !== screen;
  for (const tab of document.querySelectorAll("nav a")) tab.ariaCurrent = tab.dataset.tab === screen ? "page" : null;
  byId("language").hash = location.hash;
  if (!survey.epoch) return;
  fill(byId("troubles"),
    paragraphs(survey.troubles, "trouble"),
    survey.waiting && html("p", { class: "small" }, say("waiting", { count: survey.waiting })));
  SCREENS[screen](subject, byId(screen).clientWidth);
}

async function review(decision) {
  const [{ id, readings }, note] = [seen, byId("note").value];
  const isOpen = () => route().subject === id;
  byId("accept").disabled = byId("redo").disabled = true;
  Object.assign(byId("sent"), { textContent: say("sending"), className: "" });
  try {
    const body = JSON.stringify({ decision, note, readings });
    await ask(`stations/${encodeURIComponent(id)}/review`, {}, { method: "POST", body });
    if (draftNotes.get(id) === note) draftNotes.delete(id);
    if (isOpen()) {
      byId("note").value = draftNotes.get(id) ?? "";
      byId("sent").textContent = say("logged");
    }
  } catch (error) {
    const name = isOpen() ? "" : `${survey.cards.get(id)?.name}: `;
    Object.assign(byId("sent"), { textContent: name + say("not_sent", { cause: causeOf(error) }), className: "trouble" });
  }
  byId("accept").disabled = byId("redo").disabled = false;
}

const onChoice = (id, screen) =>
  byId(id).addEventListener("change", ({ target }) => (location.hash = `#/${screen}/${encodeURIComponent(target.value)}`));

onChoice("line", "lines");
onChoice("map-line", "map");
byId("kind").addEventListener("change", ({ target }) => {
  chosenKinds.set(target.name, target.value);
  show();
});
byId("settings").addEventListener("change", ({ target }) => {
  chosenSettings[target.name] = target.value;
  show();
});
byId("cancel").addEventListener("click", () => {
  chosenKinds.delete(byId("kind").name);
  show();
});
byId("accept").addEventListener("click", () => review("accept"));
byId("redo").addEventListener("click", () => review("redo"));
byId("note").addEventListener("input", ({ target }) => draftNotes.set(route().subject, target.value));
byId("find").addEventListener("input", show);
addEventListener("click", ({ target }) => {
  if (!target.dataset?.more) return;
  shownCards[target.dataset.more] += MORE_CARDS;
  show();
});
addEventListener("hashchange", () => {
  byId("note").value = draftNotes.get(route().subject) ?? "";
  Object.assign(byId("sent"), { textContent: "", className: "" });
  show();
  scrollTo(0, 0);
});
addEventListener("resize", show);
setInterval(() => {
  showLink();
  if (route().screen === "today") showCrews();
}, 1000);
show();
follow(show);
