// What needs attention, which stands above every view, and the alert history.

import { commandButton } from "./api.js";
import { byId, empty, html, show } from "./dom.js";
import { icon } from "./icons.js";
import { capitalised, clockTime, day, headline, moment } from "./words.js";

const AFTER_FALL_AND_SOS = 1.5;
const sentence = (text) => `${capitalised(text).replace(/\.$/, "")}.`;

function banner({ tone, title, lines, button }) {
  return html(
    "div",
    { class: `banner ${tone}` },
    icon("warning"),
    html("div", {}, html("h2", {}, title), lines.map((line) => html("p", {}, line))),
    button && commandButton(...button, { "aria-label": `${button[0]} (${title})` }),
  );
}

function ofAlert(alert, now) {
  const waiting = alert.waiting_channels;
  return {
    rank: alert.severity,
    tone: alert.latched ? "urgent" : "warning",
    title: `${headline(alert)}: ${alert.wearer_name}`,
    lines: [
      `${alert.latched ? "At" : "Since"} ${moment(alert.time, now)}. ${sentence(alert.cause)}`,
      waiting ? `Not yet delivered to ${waiting} alert channel${waiting > 1 ? "s" : ""}.` : "",
      alert.latched ? "" : "This clears by itself once it is over.",
    ].filter(Boolean),
    button: alert.latched && ["Acknowledge", alert.wearer, { acknowledge: alert.id }],
  };
}

function ofSuspicion(fall) {
  return {
    rank: AFTER_FALL_AND_SOS,
    tone: "warning",
    title: `Possible fall: ${fall.wearer_name}`,
    lines: [`At ${clockTime(fall.time)}. ${sentence(fall.reason)}`, "Waiting to see whether they get up."],
    button: ["They are fine", fall.wearer, { cancel_fall: true }],
  };
}

let urgentShown = 0;

export function showOpenAlerts(frame) {
  const banners = frame.wearers.flatMap((wearer) => [
    ...wearer.alerts.map((alert) => ofAlert(alert, frame.time)),
    ...(wearer.suspected_fall ? [ofSuspicion(wearer.suspected_fall)] : []),
  ]);
  banners.sort((one, other) => one.rank - other.rank);
  show(byId("open-alerts"), banners, () => banners.map(banner));
  const urgent = banners.filter(({ tone }) => tone === "urgent").length;
  if (urgent > urgentShown) scrollTo(0, 0);
  urgentShown = urgent;
}

export function showProblems(frame) {
  const broker = frame.broker_connected ? [] : ["the MQTT broker is not connected, so Home Assistant hears nothing"];
  const lines = [...broker, ...frame.problems].map(sentence);
  show(byId("problems"), lines, () => lines.length > 0 && banner({ tone: "notice", title: "The daemon needs attention", lines }));
}

function historyRow(notice) {
  const [tone, label] = notice.open ? ["bad", "Open"] : ["", capitalised(notice.stage)];
  return html(
    "li",
    {},
    html("time", { datetime: notice.time }, `${day(notice.time)}, ${clockTime(notice.time)}`),
    html(
      "div",
      {},
      html("strong", {}, `${headline(notice)}: ${notice.wearer_name}`),
      html("p", { class: "muted" }, [notice.cause, notice.outcome].filter(Boolean).map(sentence).join(" ")),
    ),
    html("span", { class: `pill ${tone}` }, label),
  );
}

export function showAlertHistory(notices) {
  show(byId("history"), notices, () =>
    notices.length
      ? html("ol", {}, notices.map(historyRow))
      : empty("No alerts so far", "Falls, calls for help and other alerts are listed here, with how each one ended."),
  );
}
