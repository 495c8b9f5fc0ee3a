// A live trace. Each frame brings a whole window, of which a shorter part is slid into view.

import { html, show, svg } from "./dom.js";

const SHOWN_S = 6.5;
const UNITS_PER_S = 200;
const HALF_HEIGHT = 112;
const GLIDE_MS = 1600;
const MAX_DIASTOLE_S = 1.6;
const SOURCES = { acc: "Acceleration", ppg: "Light (PPG)", scg: "Vibration (SCG)" };
const calm = matchMedia("(prefers-reduced-motion: reduce)");

function linePath(levels, windowS) {
  const step = (windowS * UNITS_PER_S) / (levels.length - 1);
  return levels
    .map((level, index) => (level === null ? "" : `${levels[index - 1] == null ? "M" : "L"}${index * step} ${-level}`))
    .join("");
}

function band(kind, fromS, toS) {
  const size = { width: Math.max(toS - fromS, 0) * UNITS_PER_S, height: 2 * HALF_HEIGHT };
  return svg("rect", { class: kind, x: fromS * UNITS_PER_S, y: -HALF_HEIGHT, ...size });
}

/** A diastole is drawn only once the next beat has ended it. */
function phases(beats) {
  return beats.flatMap(([systoleS, diastoleS], index) => {
    if (diastoleS === null) return band("systole", systoleS, systoleS + 0.03);
    const nextS = beats[index + 1]?.[0];
    return [band("systole", systoleS, diastoleS), nextS - diastoleS < MAX_DIASTOLE_S && band("diastole", diastoleS, nextS)];
  });
}

function legend(trace) {
  const keys = trace.lines.length > 1 ? ["x", "y", "z"] : trace.beats?.length ? ["systole", "diastole"] : [];
  return { source: `${SOURCES[trace.source]} at the ${trace.placement}`, keys };
}

export class Trace {
  constructor(name) {
    this.name = name;
    this.caption = html("figcaption");
    this.sliding = svg("g");
    const viewBox = `0 ${-HALF_HEIGHT} ${SHOWN_S * UNITS_PER_S} ${2 * HALF_HEIGHT}`;
    this.plot = svg("svg", { viewBox, preserveAspectRatio: "none", role: "img" }, this.sliding);
    this.element = html("figure", { class: "trace" }, this.caption, this.plot);
    this.update(null);
  }

  update(trace, endS, windowS) {
    show(this.caption, trace ? legend(trace) : { source: "No signal to draw", keys: [] }, ({ source, keys }) => {
      this.plot.ariaLabel = `${this.name}, the last few seconds: ${source}`;
      return [
        html("strong", {}, this.name),
        html("span", { class: "muted source" }, source),
        ...keys.map((key) => html("span", { class: `key ${key}` }, key)),
      ];
    });
    if (trace && endS === this.endS) return;
    this.element.classList.toggle("blank", !trace);
    const lines = (trace?.lines ?? []).map((levels, index) =>
      svg("path", { class: trace.source === "acc" ? "xyz"[index] : "pulse", d: linePath(levels, windowS) }),
    );
    this.sliding.replaceChildren(...phases(trace?.beats ?? []).filter(Boolean), ...lines);
    if (trace) this.slide(endS - this.endS, windowS - SHOWN_S);
    this.endS = trace ? endS : undefined;
  }

  /** Goes on from where the last slide had got to, and aims a little past the next frame, so it never jerks. */
  slide(advancedS, spareS) {
    const remainingS = this.behindS * (1 - (this.glide?.effect.getComputedTiming().progress ?? 1));
    this.behindS = calm.matches ? 0 : Math.min(remainingS + advancedS, spareS) || 0;
    this.glide?.cancel();
    const at = (behindS) => ({ transform: `translateX(${(behindS - spareS) * UNITS_PER_S}px)` });
    this.glide = this.sliding.animate([at(this.behindS), at(0)], { duration: GLIDE_MS, fill: "both" });
  }
}
