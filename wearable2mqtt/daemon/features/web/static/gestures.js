// One wearer's gestures: those they have, trying them, and the lesson that teaches a new one.

import { command, commandButton } from "./api.js";
import { empty, html, setText, show } from "./dom.js";
import { icon } from "./icons.js";
import { clockTime, percent } from "./words.js";

const MAX_NAME_CHARS = 64;
const EXAMPLES = { min: 2, max: 20, value: 5 };
const NOTES_SHOWN = 3;
const JUST_NOW_S = 3;
const ENDED = ["idle", "done", "failed", "cancelled"];
const CUES = { starting: "Ready", go: "Go", training: "…", done: "Done", failed: "Failed", cancelled: "Stopped" };

export class Teacher {
  constructor(wearerId) {
    this.wearerId = wearerId;
    this.name = html("h2");
    this.known = html("div");
    this.seen = html("div", { class: "seen", role: "status" });
    this.cue = html("p", { class: "cue", "aria-hidden": "true" });
    this.prompt = html("p", { class: "prompt", role: "status" });
    this.progress = html("progress", { "aria-label": "Examples taken" });
    this.notes = html("ul", { class: "notes", "aria-live": "polite" });
    this.stop = commandButton("Stop", wearerId, { stop_teaching: true });
    this.lesson = html("div", { class: "lesson", tabindex: -1 }, this.cue, this.prompt, this.progress, this.notes, this.stop);
    this.form = this.buildForm();
    this.element = html(
      "section",
      { class: "panel teacher" },
      this.name,
      html("div", {}, html("h3", {}, "Teach a gesture"), this.form, this.lesson),
      html("div", {}, html("h3", {}, "Gestures in use"), this.known, html("h3", {}, "Try one"), this.seen),
    );
  }

  buildForm() {
    const name = html("input", { required: true, maxlength: MAX_NAME_CHARS, placeholder: "such as circle", autocomplete: "off", autocapitalize: "none" });
    const examples = html("input", { type: "number", required: true, ...EXAMPLES });
    const submit = async (event) => {
      event.preventDefault();
      if (await command(this.wearerId, { teach: { names: [name.value], examples: examples.valueAsNumber } })) this.form.reset();
    };
    return html(
      "form",
      { submit },
      html("p", { class: "muted" }, "Choose a movement that is brisk, and unlike everyday ones. You repeat it on cue, then move as usual for half a minute, then try it out."),
      html("label", {}, "Name", name),
      html("label", {}, "Examples", examples),
      html("button", { class: "primary" }, "Start teaching"),
    );
  }

  update(wearer) {
    setText(this.name, wearer.name);
    show(this.known, wearer.gestures, (gestures) => this.listing(gestures));
    const last = wearer.last_gesture;
    const tried = last && { ...last, taught: wearer.gestures.taught.includes(last.name) };
    show(this.seen, tried, () => this.lastSeen(tried));
    this.seen.classList.toggle("recent", wearer.ages_s.gesture !== null && wearer.ages_s.gesture < JUST_NOW_S);
    this.showLesson(wearer.teaching);
  }

  showLesson(teaching) {
    const running = !ENDED.includes(teaching.stage);
    const focused = document.activeElement;
    this.form.hidden = running;
    this.lesson.hidden = teaching.stage === "idle";
    if (this.lesson.hidden) return;
    this.lesson.dataset.stage = teaching.stage;
    this.lesson.classList.toggle("ended", !running);
    setText(this.cue, String(teaching.seconds_left ?? CUES[teaching.stage]));
    setText(this.prompt, teaching.prompt);
    setText(this.stop, teaching.stage === "try_out" ? "Finish" : "Stop");
    this.stop.hidden = !running || teaching.stage === "training";
    if (this.element.contains(focused) && focused.closest("[hidden]")) this.lesson.focus();
    this.progress.hidden = !running || !teaching.examples_wanted;
    Object.assign(this.progress, { max: teaching.examples_wanted || 1, value: teaching.examples_taken });
    show(this.notes, running ? teaching.notes.slice(-NOTES_SHOWN).reverse() : [], (notes) =>
      notes.map((note) => html("li", { class: note.good ? "good" : "poor" }, icon(note.good ? "check" : "warning"), note.text)),
    );
  }

  listing({ taught, builtin, report }) {
    if (!taught.length && !builtin.length) {
      return empty("No gestures yet", "Teach one, or name the built-in double_twist or shake in a rule.");
    }
    const row = (name, about, button) =>
      html("li", {}, html("div", {}, html("strong", {}, name), html("p", { class: "muted" }, about)), button);
    const scored = (name) => {
      const score = report.gestures.find((each) => each.name === name);
      return score ? `Recognised ${percent(score.recall)} of its ${score.examples} examples` : "Taught";
    };
    const rows = [
      ...taught.map((name) => row(name, scored(name), this.removeButton(name))),
      ...builtin.map((name) => row(name, "Built in")),
    ];
    return [html("ul", { class: "known" }, rows), ...(report?.warnings ?? []).map((text) => html("p", { class: "advice" }, text))];
  }

  removeButton(name) {
    const click = () => confirm(`Remove the gesture “${name}”?`) && command(this.wearerId, { remove_gesture: name });
    return html("button", { "data-key": name, "aria-label": `Remove ${name}`, click }, "Remove");
  }

  lastSeen(gesture) {
    if (!gesture) return html("p", { class: "muted" }, "Make a gesture, and it shows here. Its rules fire as usual.");
    return [
      html(
        "div",
        {},
        html("strong", {}, gesture.name),
        html("p", { class: "muted" }, `At ${clockTime(gesture.time)}, ${percent(gesture.confidence)} sure`),
      ),
      gesture.taught && commandButton("That was wrong", this.wearerId, { wrong_gesture: true }),
    ];
  }
}
