// Recent events, each with the rules that it fired.

import { byId, empty, html, show } from "./dom.js";
import { icon } from "./icons.js";
import { capitalised, clockTime, day, headline, percent, sleepLength, spaced } from "./words.js";

const SHOWN = 40;
const LATE_MS = 120_000;
const WORDS = {
  worn: { worn: "Put on", doffed: "Taken off", unknown: "Wear unknown" },
  sleep: { asleep: "Fell asleep", awake: "Awake", unknown: "Sleep unknown" },
  activity: { walking: "Walking", standing_up: "Stood up", sitting_down: "Sat down" },
  fall: { suspected: "Possible fall", confirmed: "Fall confirmed", recovered: "Fall: all clear" },
  sensing: { ppg: "Pulse by light", scg: "Pulse by vibration", off: "Pulse sensing off" },
  gesture_warning: { off_skin: "The sensor is off the skin", loose_strap: "The strap is loose" },
  got_up: { got_up: "Got up in the night" },
  button: { button: "Button pressed" },
};

/** The headline, and what there is to add. */
function describe(event) {
  switch (event.type) {
    case "gesture":
      return [`Gesture: ${event.name}`, `${percent(event.confidence)} sure${event.admitted === false ? ", not acted on" : ""}`];
    case "alert":
      return [`${event.open ? "Alert" : capitalised(event.stage)}: ${headline(event)}`, !event.latched && event.outcome];
    case "sensing":
      return [WORDS.sensing[event.mode], `Reason: ${spaced(event.reason)}`];
    case "sleep_summary":
      if (!event.total_sleep_min) return ["No sleep found"];
      return [event.nap ? "Nap recorded" : "Night recorded", `${sleepLength(event.total_sleep_min)} asleep`];
    default:
      return [WORDS[event.type]?.[event.event_type] ?? capitalised(spaced(event.event_type)), event.reason];
  }
}

function tone(event) {
  if (event.type === "alert") return event.open && (event.latched ? "bad" : "warning");
  return event.type === "fall" ? { suspected: "warning", confirmed: "bad" }[event.stage] : null;
}

const isRoutine = (event) => event.type === "activity" && !(event.event_type in WORDS.activity);
const goesOn = (event, earlier) =>
  event.type === "activity" && earlier?.event_type === event.event_type && earlier.wearer === event.wearer;

function row(event, rules, frame) {
  const [headline, detail] = describe(event);
  // Listed by when it became known, which for sleep and wear is minutes after it began.
  const time = event.notice_time ?? event.decided ?? event.time;
  const began = Date.parse(time) - Date.parse(event.time) >= LATE_MS && `From ${clockTime(event.time)}`;
  const earlierDay = !frame.time.startsWith(time.slice(0, 10)) && day(time);
  const details = [frame.wearers.length > 1 && event.wearer_name, earlierDay, began, detail && capitalised(detail)];
  return html(
    "li",
    { "data-tone": tone(event) },
    html("time", { datetime: time }, clockTime(time)),
    html(
      "div",
      {},
      html("strong", {}, headline),
      html("p", { class: "muted" }, details.filter(Boolean).join(" · ")),
      rules.map((fired) => html("p", { class: "fired" }, icon("spark"), `Fired: ${fired.rule}`)),
    ),
  );
}

export function showEvents(events, frame) {
  const ids = new Set(events.map((event) => event.id));
  const rulesOf = (event) =>
    event.type === "rule" ? [event] : events.filter((other) => other.type === "rule" && other.cause === event.id);
  // A rule stands alone only if what fired it is not listed.
  const listed = events
    .filter((event) => (event.type === "rule" ? !ids.has(event.cause) : !isRoutine(event) || rulesOf(event).length))
    .map((event) => (event.type === "rule" ? { ...event, event_type: event.trigger } : event))
    .filter((event, index, all) => rulesOf(event).length || !goesOn(event, all[index + 1]))
    .slice(0, SHOWN);
  show(byId("events"), [events, frame.time.slice(0, 10)], () =>
    listed.length
      ? html("ol", {}, listed.map((event) => row(event, rulesOf(event), frame)))
      : empty("Nothing has happened yet", "Put the wearable on and move a little. Events appear here with the rules that they fire."),
  );
}
