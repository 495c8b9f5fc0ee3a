// Values in words. Times are shown as the daemon wrote them, in the home's zone, as they are in its alerts.

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const spaced = (name) => name.replaceAll("_", " ");
export const clockTime = (iso) => iso.slice(11, 16);
export const percent = (share) => `${Math.round(100 * share)}%`;

export const day = (iso) =>
  new Date(`${iso.slice(0, 10)}T12:00`).toLocaleDateString("en-GB", { weekday: "short", day: "numeric", month: "short" });

export const moment = (iso, nowIso) =>
  iso.slice(0, 10) === nowIso.slice(0, 10) ? clockTime(iso) : `${day(iso)}, ${clockTime(iso)}`;

export function span(seconds) {
  if (seconds < 60) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86400)} days`;
}

export function sleepLength(minutes) {
  const whole = Math.round(minutes);
  return whole < 60 ? `${whole} min` : `${Math.floor(whole / 60)} h ${String(whole % 60).padStart(2, "0")} min`;
}

/** Notices stored by 0.1.0 have only a title. */
export const headline = (notice) => notice.headline ?? notice.title.match(/^(?:[^:]*\. )?([^:]*)/)[1];
