// A stand-in for a Bangle.js under Node, after the firmware's jswrap_bangle.c and jsinteractive.c. It reads one
// JSON request a line, and answers with what the watch printed and the state of its hardware.
const { EventEmitter } = require("events");
const vm = require("vm");
const { Canvas } = require("./banglejs_screen.js");

const model = Number(process.argv[2]);
const SIZE = model === 1 ? 240 : 176;
const ACC_RATES_HZ = { 0x00: 12.5, 0x41: 25, 0x42: 50, 0x43: 100 };
const OPTIONS = { powerSave: true, wakeOnBTN1: true, btnLoadTimeout: 1500, lockTimeout: 10000, backlightTimeout: 10000 };
const hardware = { registers: { 0x18: 0xac, 0x1b: 0x00 }, pollMs: 80, options: { ...OPTIONS }, locked: true, lit: false,
  hrmUsers: [], buzzes: [], errors: [], charging: false, battery: 80, app: "clock", killedApps: 0, uploads: 0,
  files: {}, flashWrites: 0 };
const lcd = new Canvas(SIZE, SIZE);
let now = 0, activeAt = 0, pressedAt = 0, printed = "", line = "", nextId = 1, afterwards = [];
let watch, timers, buttons, overlay, onRssi, isDown = false, loading, inDebugger = false;

// The firmware queues its events, so they come after the code that caused them.
const emit = (...event) => afterwards.push(() => watch.Bangle.emit(...event));

function setLocked(locked, reason) {
  if (hardware.locked !== locked) emit("lock", locked, ...(model === 1 ? [] : [reason]));
  hardware.locked = locked;
  activeAt = now;
}

function setLit(lit) {
  if (hardware.lit !== lit) emit(model === 1 ? "lcdPower" : "backlight", lit);
  hardware.lit = lit;
  if (lit) activeAt = now;
}

function boot(app) {
  watch?.E.emit("kill");
  Object.assign(hardware, { app }).options.btnLoadTimeout = OPTIONS.btnLoadTimeout;
  [timers, buttons, overlay, onRssi] = [new Map(), new Map()];
  lcd.texts = [];
  const remove = (map) => (id) => { if (!map.delete(id)) throw new Error("Unknown id"); };
  const Bangle = Object.assign(new EventEmitter(), {
    accelWr(register, value) {
      if (register === 0x18 || !(hardware.registers[0x18] & 0x80)) hardware.registers[register] = value;
    },
    setPollInterval(ms) { hardware.pollMs = ms; hardware.options.powerSave = false; },
    getOptions: () => ({ ...hardware.options }),
    setOptions(options) {
      const known = [...Object.keys(OPTIONS), ...(model === 1 ? [] : ["hrmWearDetect"])];
      if (!Object.keys(options).every((key) => known.includes(key))) throw new Error("Unknown option");
      Object.assign(hardware.options, options);
    },
    setHRMPower(on, app) {
      if (on && !hardware.hrmUsers.length && model === 2) hardware.options.hrmWearDetect = true;
      hardware.hrmUsers = hardware.hrmUsers.filter((user) => user !== app).concat(on ? [app] : []);
    },
    isCharging: () => hardware.charging,
    buzz: (ms) => hardware.buzzes.push(ms),
    setLocked: (locked) => setLocked(locked, "js"),
    setLCDPower: (on) => setLit(Boolean(on)),
    setLCDOverlay: model === 1 ? undefined : (image) => { overlay = image?.buffer; },
  });
  const Storage = {
    readJSON: (name) => (name in hardware.files ? JSON.parse(hardware.files[name]) : undefined),
    writeJSON(name, value) { hardware.files[name] = JSON.stringify(value); hardware.flashWrites++; },
    erase(name) { delete hardware.files[name]; },
  };
  // There is no save(), and no Storage.write: the program itself cannot reach the flash.
  watch = vm.createContext({
    Bangle, BTN1: { read: () => isDown }, process: { env: { HWVERSION: model } },
    NRF: Object.assign(new EventEmitter(), { setRSSIHandler(handler) { onRssi = handler; } }),
    E: Object.assign(new EventEmitter(), { getBattery: () => hardware.battery }),
    Bluetooth: { println: (text) => { printed += text + "\r\n"; } },
    g: lcd, Graphics: { createArrayBuffer: (width, height) => new Canvas(width, height) },
    require: (name) => ({ Storage })[name],
    getTime: () => now,
    setInterval(run, ms) { timers.set(nextId, { run, ms, due: now + ms / 1000 }); return nextId++; },
    setWatch(run) { buttons.set(nextId, run); return nextId++; },
    clearInterval: remove(timers), clearWatch: remove(buttons),
    reset: () => afterwards.push(() => boot(null)),
    load: () => afterwards.push(() => boot("clock")),
  });
  vm.runInContext("var global = this;", watch);
}

function settle() {
  while (afterwards.length) afterwards.shift()();
}

function passTo(time) {
  for (let timer; (timer = [...timers.values()].find((each) => each.due <= time));) {
    now = timer.due;
    timer.due += timer.ms / 1000;
    timer.run();
    settle();
  }
  now = time;
  const idleMs = (now - activeAt) * 1000, { lockTimeout, backlightTimeout } = hardware.options;
  if (backlightTimeout && idleMs >= backlightTimeout) setLit(false);
  if (lockTimeout && idleMs >= lockTimeout && !hardware.locked) setLocked(true, "timeout");
  settle();
}

function type(character) {
  // Ctrl-C is a break, outside the input queue. An app that is loading is stopped in the debugger.
  if (character === "\x03" && loading) loading.broken = true;
  if (loading) { loading.queue += character; return; }
  if (character === "\x03" || character === "\x15") { line = ""; return; }
  if (character !== "\n") { line += character; return; }
  const source = line;
  line = "";
  if (inDebugger) { inDebugger = false; return; }
  if (source[0] !== "\x10") printed += source + "\r\n>";
  if (source.length > 1000) hardware.uploads++;
  if (/\\u[0-9a-f]{4}/i.test(source)) throw new Error("UTF-8, which the Vector font does not draw");
  vm.runInContext(source.replace("\x10", ""), watch);
  settle();
}

// A press that wakes the watch is used up by that, and reaches no watcher of the button.
function press(heldS) {
  const before = now;
  now = pressedAt = Math.max(now, pressedAt + 0.3);
  const { wakeOnBTN1, lockTimeout, backlightTimeout, btnLoadTimeout } = hardware.options;
  const unlocks = wakeOnBTN1 && lockTimeout && hardware.locked, lights = wakeOnBTN1 && backlightTimeout && !hardware.lit;
  isDown = true;
  if (lights) setLit(true);
  if (lights && unlocks && hardware.app === "clock") afterwards.push(() => { now += 0.25; });  // It draws.
  if (unlocks) setLocked(false, "button");
  if (!unlocks && !lights && !hardware.locked) { activeAt = now; buttons.forEach((run) => run({ time: now })); }
  settle();
  isDown = false;
  if (btnLoadTimeout && heldS * 1000 >= btnLoadTimeout) boot("clock");
  now = before;
}

const requests = {
  type: (text) => [...text].forEach(type),
  sense([events, rssi]) {
    for (const [time, name, value] of events) {
      passTo(time);
      watch.Bangle.emit(name, value);
    }
    onRssi?.(rssi);
  },
  press,
  tap([x, y]) {
    if (hardware.locked) return;
    activeAt = now;
    watch.Bangle.emit("touch", x < 0.5 ? 1 : 2, ...(model === 1 ? [] : [{ x: x * SIZE, y: y * SIZE, type: 0 }]));
  },
  configure: (options) => Object.assign(hardware.options, options),
  charge(on) { hardware.charging = on; watch.Bangle.emit("charging", on); },
  battery(percent) { hardware.battery = percent; },
  disconnect: () => watch.NRF.emit("disconnect"),
  switchApp([warned, slow]) {
    if (!warned) watch = undefined;
    boot("launcher");
    if (slow) loading = { queue: "" };
  },
  finishLoading() {
    const { queue, broken } = loading;
    loading = undefined;
    if (broken) { hardware.killedApps++; hardware.app = null; inDebugger = true; }
    requests.type(queue);
  },
};

boot("clock");
require("readline").createInterface({ input: process.stdin }).on("line", (text) => {
  const [name, argument, time] = JSON.parse(text);
  try {
    if (name !== "sense") passTo(time);
    requests[name](argument);
    settle();
  } catch (error) { hardware.errors.push(String(error.stack ?? error).slice(-400)); }
  hardware.errors.push(...(printed.match(/W2M\["error".*/g) ?? []));
  const listeners = [watch.Bangle, watch.NRF, watch.E].reduce(
    (sum, source) => source.eventNames().reduce((n, event) => n + source.listenerCount(event), sum), 0);
  const accRateHz = hardware.registers[0x18] & 0x80
    ? Math.min(ACC_RATES_HZ[hardware.registers[0x1b]], 1000 / hardware.pollMs) : 0;
  const screen = [...(overlay ?? lcd).texts].sort((a, b) => a.y - b.y);
  console.log(JSON.stringify({ ...hardware, printed, accRateHz, screen, hooks: listeners + timers.size + buttons.size }));
  printed = "";
});
