// What a wearer's card says. Without data nothing is called fine.

import { capitalised, headline, sleepLength, span } from "./words.js";

const LIVE_S = 10;
const STALE_S = 75; // Longer than the slowest stream's step of a minute.
const LOW_BATTERY_PERCENT = 20;
const HEART_SOURCES = { ppg: "By light (PPG)", scg: "By vibration (SCG)", device: "From the device" };
const ACTIVITIES = { still: "Still", walking: "Walking", standing_up: "Standing up", sitting_down: "Sitting down", other: "Moving" };

/** The one line for a glance, and its tone. */
export function summary(wearer) {
  const { state, alerts, ages_s } = wearer;
  if (alerts.length) return [headline(alerts[0]), alerts[0].latched ? "bad" : "warning"];
  if (wearer.suspected_fall) return ["Possible fall", "warning"];
  if (ages_s.link === null) return ["Waiting for a wearable", ""];
  if (!wearer.online) return [`No data for ${span(ages_s.link)}`, "warning"];
  if (state.fault) return ["Monitoring fault", "warning"];
  if (state.worn === false) return ["Not worn", "warning"];
  if (state.worn === null) return ["Receiving data", ""];
  const doing = state.sleep === "asleep" ? "Asleep" : (ACTIVITIES[state.activity] ?? "Worn");
  return state.snoozed_until ? [`${doing} · alerts snoozed`, ""] : [`${doing} · no alerts`, "good"];
}

export function freshness(ageS, latencyS) {
  if (ageS === null) return ["No data yet", "none"];
  if (ageS < LIVE_S) return ["Live", "live"];
  return [`${span(ageS)} ago`, ageS > STALE_S + latencyS ? "stale" : "recent"];
}

function linkValue({ devices }) {
  const connected = devices.filter((device) => device.connected).length;
  if (connected === devices.length) return "Connected";
  return connected ? `${connected} of ${devices.length}` : "None";
}

const joined = (...parts) => parts.filter(Boolean).join(" · ");

/** `read` gives the value (null if unknown), its unit and a note; `age` names what its freshness is that of. */
export const READINGS = [
  {
    label: "Worn",
    icon: "band",
    age: "link",
    read: ({ state, devices }) => ({
      value: { true: "Yes", false: "No" }[state.worn],
      note: capitalised([...new Set(devices.flatMap((device) => device.streams.map((stream) => stream.split(".")[0])))].join(", ")),
      worrying: state.worn === false,
    }),
  },
  {
    label: "Sleep",
    icon: "moon",
    age: "movement",
    read: ({ state }) => ({
      value: state.sleep && capitalised(state.sleep),
      note: state.total_sleep_min === null ? "No night yet" : `Last night ${sleepLength(state.total_sleep_min)}`,
    }),
  },
  {
    label: "Heart rate",
    icon: "heart",
    age: "heart_rate",
    read: ({ state }) => ({
      value: state.heart_rate,
      unit: "bpm",
      note: HEART_SOURCES[state.heart_rate_source] ?? (state.heart_mode === "off" ? "Switched off" : "Not measured now"),
    }),
  },
  {
    label: "Steps today",
    icon: "steps",
    age: "movement",
    read: ({ state }) => ({
      value: state.steps?.toLocaleString("en-GB"),
      note: state.cadence ? `${state.cadence} a minute` : state.cadence === 0 ? "Not walking" : "",
    }),
  },
  {
    label: "Battery",
    icon: "battery",
    age: "battery",
    read: ({ state }) => ({
      value: state.battery,
      unit: "%",
      note: { true: "Charging", false: "Not charging" }[state.charging],
      worrying: state.battery !== null && state.battery < LOW_BATTERY_PERCENT && !state.charging,
    }),
  },
  {
    label: "Link",
    icon: "link",
    age: "link",
    read: (wearer) => ({
      value: linkValue(wearer),
      note: joined(
        wearer.devices.map((device) => device.plugin).join(", "),
        wearer.state.room,
        wearer.state.rssi && `${wearer.state.rssi} dBm`,
      ),
      worrying: wearer.devices.some((device) => !device.connected),
    }),
  },
];
