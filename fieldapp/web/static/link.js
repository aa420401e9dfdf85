// Keeps `survey` up with the server, by asking for whatever has changed since the last answer.
"use strict";

// The server answers within 5 s even with no news, so a longer silence is a lost link.
const SILENCE_MS = 9000;
const RETRY_MS = 1000;

const survey = { cards: new Map(), crews: [], controls: null, waiting: 0, troubles: [], epoch: "", mark: 0 };
const link = { isUp: null, cause: "", serverS: 0, heardMs: Date.now() };

// Only differences of the phone's clock are used, since it may disagree with the server's.
const silentS = () => Math.max(0, Date.now() - link.heardMs) / 1000;
const serverNowS = () => link.serverS + silentS();

class ServerError extends Error {}
const causeOf = (error) => (error instanceof ServerError ? error.message : say("no_answer"));

async function ask(path, query = {}, { patienceMs = SILENCE_MS, ...request } = {}) {
  const { token } = document.body.dataset;
  const words = new URLSearchParams({ ...query, token, lang: document.documentElement.lang });
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), patienceMs);
  try {
    const answer = await fetch(`api/${path}?${words}`, { ...request, signal: giveUp.signal });
    if (!answer.ok) throw new ServerError(await answer.text());
    return await answer.json();
  } finally {
    clearTimeout(timer);
  }
}

async function hear() {
  const { cards, now_s, ...parts } = await ask("news", {
    epoch: survey.epoch,
    mark: survey.mark,
    ...(link.isUp ? {} : { now: "" }),
  });
  if (parts.epoch !== survey.epoch) survey.cards.clear();
  for (const card of cards) survey.cards.set(card.id, card);
  Object.assign(survey, parts);
  Object.assign(link, { isUp: true, serverS: now_s, heardMs: Date.now() });
}

async function follow(show) {
  for (;;) {
    try {
      await hear();
    } catch (error) {
      Object.assign(link, { isUp: false, cause: error instanceof ServerError ? error.message : "" });
    }
    // A page that is out of sight waits here, and so costs the server nothing.
    await new Promise(requestAnimationFrame);
    queueMicrotask(show);
    if (!link.isUp) await new Promise((wake) => setTimeout(wake, RETRY_MS));
  }
}

// A view that is fetched again when its version changes, one request at a time.
class Fetched {
  constructor(show, patienceMs) {
    Object.assign(this, { show, patienceMs, subject: null, version: null, view: null, cause: "" });
  }

  want(subject, version, path, query) {
    if (subject !== this.subject) Object.assign(this, { subject, version: null, view: null, cause: "" });
    if (version !== this.version && !this.isBusy) this.load(subject, version, path, query);
    return this.view;
  }

  async load(subject, version, path, query) {
    this.isBusy = true;
    try {
      const view = await ask(path, query, { patienceMs: this.patienceMs });
      if (subject === this.subject) Object.assign(this, { view, version, cause: "" });
      // Work that is still under way is asked for again. The server gives it up if nobody asks.
      if (view.progress) {
        setTimeout(() => {
          if (this.view === view) this.version = null;
          this.show();
        }, RETRY_MS);
      }
    } catch (error) {
      if (subject === this.subject) this.cause = causeOf(error);
      await new Promise((wake) => setTimeout(wake, RETRY_MS));
    }
    this.isBusy = false;
    this.show();
  }
}
