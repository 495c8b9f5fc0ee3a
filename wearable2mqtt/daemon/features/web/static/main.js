// Joins the views to the connection.

import { showAlertHistory, showOpenAlerts, showProblems } from "./alerts.js";
import { loader, request } from "./api.js";
import { Card } from "./card.js";
import { connect } from "./connection.js";
import { byId, html, setText, show, toast } from "./dom.js";
import { showEvents } from "./events.js";
import { Teacher } from "./gestures.js";
import { Sleeper } from "./sleep.js";
import { clockTime, headline } from "./words.js";

const VIEWS = ["now", "sleep", "gestures", "alerts"];
const PER_WEARER = { cards: Card, sleepers: Sleeper, teachers: Teacher };

let frame = null;
let connections = 0;
let release;
const parts = {};

const view = () => VIEWS.find((name) => location.hash === `#${name}`) ?? VIEWS[0];
const loadEvents = loader("events", (events) => showEvents(events, frame));
const loadHistory = loader("alerts", showAlertHistory);

/** Changes after events of these types, after a reconnection, and at midnight. */
const version = (...types) => [connections, frame.time.slice(0, 10), ...types.map((type) => frame.news[type])].join();

function render() {
  for (const part of document.querySelectorAll("[data-view]")) part.hidden = part.dataset.view !== view();
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${view()}` ? "page" : null;
  if (!frame) return;
  showOpenAlerts(frame);
  showProblems(frame);
  byId("nobody").hidden = frame.wearers.length > 0;
  for (const [id, Part] of Object.entries(PER_WEARER)) {
    show(byId(id), frame.wearers.map((wearer) => wearer.id), (ids) => {
      parts[id] = ids.map((wearerId) => new Part(wearerId));
      return parts[id].map((part) => part.element);
    });
  }
  frame.wearers.forEach((wearer, index) => {
    parts.cards[index].update(wearer, frame);
    parts.teachers[index].update(wearer);
    if (view() === "sleep") parts.sleepers[index].update(wearer, version("sleep_summary"));
  });
  if (view() === "now") loadEvents(version(...Object.keys(frame.news)));
  if (view() === "alerts") loadHistory(version("alert"));
}

function setStatus(status, label, news) {
  document.body.dataset.status = status;
  setText(byId("connection"), label);
  document.title = news ? `${news} · wearable2mqtt` : "wearable2mqtt";
  byId("login").hidden = status !== "locked";
  byId("app").hidden = document.querySelector("nav").hidden = !frame;
  if (status !== "lost") show(byId("lost"), null, () => null);
}

const page = {
  wish: () => (view() === "now" && !document.hidden ? "traces" : "state"),

  onSession(session) {
    // These scripts may not understand an upgraded daemon.
    if ((release ??= session.version) !== session.version) location.reload();
    connections += 1;
    byId("logout").hidden = !session.has_password;
  },

  onFrame(received) {
    frame = received;
    const [alert] = frame.wearers.flatMap((wearer) => wearer.alerts);
    setStatus("live", "Live", alert && `⚠ ${headline(alert)}: ${alert.wearer_name}`);
    render();
  },

  onLost(reason) {
    setStatus("lost", "Offline", "⚠ No contact");
    const shown = frame ? `What you see is from ${clockTime(frame.time)}, and new alerts will not appear. ` : "";
    show(byId("lost"), reason || `${shown}Trying again.`, (text) =>
      html("p", { class: "column" }, html("strong", {}, "No contact with the daemon. "), text),
    );
  },

  onLoggedOut() {
    frame = null;
    setStatus("locked", "Locked", "Log in");
    byId("logout").hidden = true;
    byId("password").focus();
  },
};

byId("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  setText(byId("login-error"), "");
  try {
    await request("login", { password: byId("password").value });
    location.reload();
  } catch (error) {
    setText(byId("login-error"), error.message);
    byId("password").select();
  }
});
byId("logout").addEventListener("click", () =>
  request("logout", {}).then(() => location.reload(), (error) => toast(error.message)),
);
addEventListener("hashchange", render);
render();
connect(page);
