// One wearer's card.

import { commandButton } from "./api.js";
import { html, setText, show } from "./dom.js";
import { icon } from "./icons.js";
import { READINGS, freshness, summary } from "./readings.js";
import { Trace } from "./trace.js";
import { moment } from "./words.js";

class Tile {
  constructor(reading) {
    this.reading = reading;
    this.value = html("span");
    this.unit = html("small");
    this.note = html("dd", { class: "note" });
    this.age = html("dd", { class: "age" });
    this.element = html(
      "div",
      { class: "tile", "data-reading": reading.icon },
      html("dt", {}, icon(reading.icon), reading.label),
      html("dd", { class: "value" }, this.value, this.unit),
      this.note,
      this.age,
    );
  }

  update(wearer) {
    const { value, unit, note, worrying } = this.reading.read(wearer);
    const [age, state] = freshness(wearer.ages_s[this.reading.age], wearer.latency_s);
    setText(this.value, String(value ?? "Unknown"));
    setText(this.unit, value != null && unit ? ` ${unit}` : "");
    setText(this.note, note ?? "");
    setText(this.age, age);
    this.element.dataset.freshness = state;
    this.element.classList.toggle("unknown", value == null);
    this.element.classList.toggle("worrying", Boolean(worrying));
  }
}

export class Card {
  constructor(wearerId) {
    this.wearerId = wearerId;
    this.name = html("h2");
    this.summary = html("p");
    this.advice = html(
      "p",
      { class: "advice" },
      "Is the wearable charged, in range, and not held by a phone? ",
      html("code", {}, "wearable2mqtt doctor"),
      " checks the rest.",
    );
    this.snooze = html("footer");
    this.tiles = READINGS.map((reading) => new Tile(reading));
    this.traces = { movement: new Trace("Movement"), pulse: new Trace("Pulse") };
    this.element = html(
      "article",
      { class: "panel card" },
      html("header", {}, this.name, this.summary),
      this.advice,
      html("dl", { class: "tiles" }, this.tiles.map((tile) => tile.element)),
      Object.values(this.traces).map((trace) => trace.element),
      this.snooze,
    );
  }

  update(wearer, frame) {
    const [words, tone] = summary(wearer);
    setText(this.name, wearer.name);
    setText(this.summary, words);
    this.element.ariaLabel = wearer.name;
    this.summary.className = `pill summary ${tone}`;
    this.advice.hidden = wearer.online;
    for (const tile of this.tiles) tile.update(wearer);
    const traces = frame.traces?.[wearer.id];
    for (const [name, trace] of Object.entries(this.traces)) {
      trace.element.hidden = !wearer.online;
      if (traces) trace.update(traces[name], traces.end_s, traces.window_s);
    }
    const until = wearer.state.snoozed_until;
    show(this.snooze, until && moment(until, frame.time), (end) => this.snoozeControl(end));
  }

  snoozeControl(end) {
    const words = end
      ? html("p", { class: "snoozed" }, `Snoozed until ${end}. Falls and SOS still get through.`)
      : html("p", { class: "muted" }, "A snooze holds back all alerts but fall and SOS.");
    const [label, snooze] = end ? ["End the snooze", 0] : ["Snooze for an hour", "1 h"];
    return [words, commandButton(label, this.wearerId, { snooze }, { "data-key": "snooze" })];
  }
}
