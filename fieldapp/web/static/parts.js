// Small pieces of the page. All text goes in as text nodes, so a name can never become markup.
"use strict";

const TEXTS = JSON.parse(document.getElementById("texts").textContent);

const byId = (id) => document.getElementById(id);
const say = (key, values = {}) => TEXTS[key].replace(/\{(\w+)\}/g, (_all, name) => values[name]);
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const present = (children) => children.flat(Infinity).filter(Boolean);

function built(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of present(children)) node.append(child);
  return node;
}

const html = (tag, attributes, ...children) => built(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  built(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Change only what differs, so that a tap under way and a scrolled table survive the news.
function fill(parent, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const shown = [...parent.childNodes];
  shown.slice(wanted.length).forEach((node) => node.remove());
  wanted.forEach((node, index) => {
    const old = shown[index];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (old.nodeType === Node.ELEMENT_NODE && old.cloneNode().isEqualNode(node.cloneNode())) {
      fill(old, [...node.childNodes]);
    } else old.replaceWith(node);
  });
}

function ago(seconds) {
  if (seconds < 5) return say("just_now");
  const units = [["days", 86400], ["hours", 3600], ["minutes", 60], ["seconds", 1]];
  const [unit, size] = units.find(([, size]) => seconds >= size);
  return say(unit, { count: Math.floor(seconds / size) });
}

const word = (item) => html("span", { class: `word ${item.status}` }, item.word);
const simulatedMark = () => html("span", { class: "word simulated" }, say("simulated"));
const paragraphs = (texts, look = "") => texts.map((text) => html("p", { class: look }, text));
const stationAddress = (card) => `#/station/${encodeURIComponent(card.id)}`;
const lineKey = (card) => `${card.method}/${card.line}`;
const lineTitle = (card) =>
  `${card.line ? say("line", { line: card.line }) : say("no_line")} · ${card.method_title}`;

// One card of each line, by its key.
function linesOf(cards) {
  const lines = new Map([...cards].map((card) => [lineKey(card), card]));
  return new Map([...lines].sort(([a], [b]) => byName(a, b)));
}

function cardBody(card, concerns = card.concerns) {
  const steps = card.steps && say("steps", { done: card.steps_done, steps: card.steps });
  return [
    html("div", { class: "row" }, html("b", {}, card.name), card.simulated && simulatedMark(), word(card)),
    paragraphs(concerns),
    paragraphs(
      present([
        present([lineTitle(card), card.crew]).join(" · "),
        present([say("count", { count: card.readings }), steps]).join(" · "),
        card.summary,
      ]),
      "small",
    ),
    card.steps && html("progress", { max: card.steps, value: card.steps_done }),
  ];
}

const cardLink = (card, concerns) =>
  html("a", { class: "card", href: stationAddress(card) }, cardBody(card, concerns));

// `statuses` give each row a verdict, which stands first so that it is seen without scrolling.
function tableOf(table, statuses) {
  const columns = statuses ? ["", ...table.columns] : table.columns;
  const rows = table.rows.map((row, index) => (statuses ? [word(statuses[index]), ...row] : row));
  const line = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  return [
    html("div", { class: "scroll" }, html("table", {}, line("th", columns), rows.map((row) => line("td", row)))),
    table.legend && html("p", { class: "small" }, table.legend),
  ];
}

// What a letter of a table takes, and the padding of a cell.
const TABLE_LETTER_PX = 9;
const CELL_PADDING_PX = 8;

// A table that is too wide for the screen becomes a card for each row.
function fittedTable(table, widthPx) {
  const { columns, rows, legend } = table;
  const longest = (texts) => texts.reduce((most, text) => Math.max(most, text.length), 0);
  const letters = columns.map((title, at) => longest([...title.split(" "), ...rows.map((row) => row[at])]));
  const neededPx = letters.reduce((sum, count) => sum + count * TABLE_LETTER_PX + CELL_PADDING_PX, 0);
  if (neededPx <= widthPx) return tableOf(table);
  const card = (row) => {
    const [first, ...others] = row.map((cell, at) => cell && cell !== "-" && [columns[at], cell].filter(Boolean).join(": "));
    return html("div", { class: "card" }, html("b", {}, first), html("p", {}, others.filter(Boolean).join(" · ")));
  };
  return [rows.map(card), legend && html("p", { class: "small" }, legend)];
}
