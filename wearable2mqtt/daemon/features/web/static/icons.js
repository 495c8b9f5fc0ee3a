import { svg } from "./dom.js";

const PATHS = {
  band: "M12 6.5a5.5 5.5 0 1 0 0 11a5.5 5.5 0 0 0 0-11M8.5 7.5L9 2.5h6l.5 5M8.5 16.5l.5 5h6l.5-5",
  moon: "M20 14.5A8.5 8.5 0 0 1 9.5 4A8.5 8.5 0 1 0 20 14.5z",
  heart: "M12 20l-7.2-7.4a4.7 4.7 0 0 1 7.2-6a4.7 4.7 0 0 1 7.2 6z",
  steps: "M3 20h5v-5h5v-5h4V5h4",
  battery: "M3 7.5h15v9H3zM21 10.5v3M6.5 10.5v3M10 10.5v3",
  link: "M5 20v-3M10 20v-7M15 20V9M20 20V4",
  warning: "M12 3.5L2.5 20h19zM12 10v4.5M12 17.3v.1",
  check: "M5 12.5l4.5 4.5L19 7.5",
  spark: "M13 2.5L5 13.5h6l-1 8l9-12h-6.5z",
};

export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
