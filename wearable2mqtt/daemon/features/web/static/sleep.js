// One wearer's nights: the chosen one in detail, and two weeks side by side.

import { loader, request, wearerPath } from "./api.js";
import { empty, html, setText, show, svg, toast } from "./dom.js";
import { day, sleepLength } from "./words.js";

const SPAN_CLASSES = { S: "asleep", W: "awake" };
const KEYS = { asleep: "asleep", awake: "awake", absent: "unmonitored" };
const MAX_TICKS = 5;

/** Whole hours from the earliest bedtime to the latest waking, counted from the midnight before waking. */
function axisOf(sleeps) {
  const nights = sleeps.filter((sleep) => !sleep.nap);
  const spans = (nights.length ? nights : sleeps).flatMap((sleep) => sleep.spans);
  const firstH = Math.floor(Math.min(...spans.map((span) => span.start_h)));
  const hours = Math.ceil(Math.max(...spans.map((span) => span.start_h + span.hours))) - firstH;
  const stepH = Math.ceil(hours / MAX_TICKS);
  const ticksH = Array.from({ length: hours + 1 }, (_, index) => firstH + index).filter((hour) => hour % stepH === 0);
  return { ticksH, share: (durationH) => `${(100 * durationH) / hours}%`, firstH, lastH: firstH + hours };
}

function bar(sleep, axis) {
  const [first, last] = [sleep.spans[0], sleep.spans.at(-1)];
  if (sleep.nap && (first.start_h < axis.firstH || last.start_h + last.hours > axis.lastH)) {
    return html("span", { class: "muted" }, `Nap at ${sleep.from}`);
  }
  const rectangles = sleep.spans.map((span) =>
    svg("rect", {
      class: SPAN_CLASSES[span.state] ?? "absent",
      x: axis.share(span.start_h - axis.firstH),
      width: axis.share(span.hours),
      height: "100%",
    }),
  );
  return svg("svg", { "aria-hidden": "true" }, rectangles);
}

function scale(axis) {
  const labels = axis.ticksH.map((hour) =>
    svg("text", { x: axis.share(hour - axis.firstH), y: 12 }, `${String(((hour % 24) + 24) % 24).padStart(2, "0")}`),
  );
  return html("li", { class: "day scale", "aria-hidden": "true" }, html("span", {}, "Hour"), svg("svg", {}, labels));
}

export class Sleeper {
  constructor(wearerId) {
    this.path = `${wearerPath(wearerId)}/nights`;
    this.name = html("h2");
    this.detail = html("div");
    this.weeks = html("div", { class: "weeks" });
    this.element = html("section", { class: "panel sleeper" }, this.name, this.detail, this.weeks);
    this.load = loader(this.path, (days) => this.take(days));
  }

  update(wearer, version) {
    setText(this.name, wearer.name);
    this.load(version);
  }

  take(days) {
    this.days = days;
    this.sleeps = days.flatMap((each) => each.sleeps).filter((sleep) => sleep.spans.length);
    this.element.classList.toggle("sleepless", !this.sleeps.length);
    if (this.sleeps.length) return this.choose(this.sleeps.find((sleep) => !sleep.nap) ?? this.sleeps[0]);
    this.detail.replaceChildren(
      empty("No nights in the last two weeks", "Wear the band to bed. The night appears here soon after getting up."),
    );
  }

  async choose(sleep) {
    this.chosen = sleep;
    show(this.weeks, [this.days, sleep.in_bed_s], () => this.twoWeeks());
    try {
      // The daemon's own rendering of the night, which holds figures and times but no user's text.
      const markup = await request(`${this.path}/${sleep.in_bed_s}`);
      const { body } = new DOMParser().parseFromString(markup, "text/html");
      if (this.chosen === sleep) this.detail.replaceChildren(...body.children);
    } catch (error) {
      toast(error.message);
    }
  }

  twoWeeks() {
    const axis = axisOf(this.sleeps);
    const totalsMin = this.sleeps.filter((sleep) => !sleep.nap).map((sleep) => sleep.total_sleep_min);
    const meanMin = totalsMin.reduce((sum, minutes) => sum + minutes, 0) / totalsMin.length;
    const rows = this.days.flatMap(({ date, sleeps }) => {
      const drawn = sleeps.filter((sleep) => this.sleeps.includes(sleep));
      if (drawn.length) return drawn.map((sleep) => html("li", {}, this.row(date, sleep, axis)));
      return html("li", { class: "day muted" }, html("span", {}, day(date)), html("span", {}, "No record"));
    });
    return [
      html("h3", {}, "Two weeks"),
      html("p", { class: "muted" }, totalsMin.length > 1 && `On average ${sleepLength(meanMin)} a night. `, "Choose one to see it."),
      html("ol", {}, scale(axis), rows),
      html("p", { class: "keys" }, Object.entries(KEYS).map(([key, label]) => html("span", { class: `key ${key}` }, label))),
      html("p", { class: "muted" }, "Estimated from movement. Lying still while awake can look like sleep."),
    ];
  }

  row(date, sleep, axis) {
    const total = sleepLength(sleep.total_sleep_min);
    const attributes = {
      class: "day",
      "data-key": sleep.in_bed_s,
      "aria-pressed": String(sleep === this.chosen),
      "aria-label": `${day(date)}, ${sleep.nap ? "nap" : "night"} from ${sleep.from} to ${sleep.to}, ${total} asleep`,
      click: () => this.choose(sleep).then(() => this.detail.scrollIntoView({ block: "nearest" })),
    };
    return html("button", attributes, html("span", {}, day(date)), bar(sleep, axis), html("span", {}, total));
  }
}
