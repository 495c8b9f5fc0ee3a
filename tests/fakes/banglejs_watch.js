// A stand-in for a Bangle.js 2 under Node. It reads one JSON request a line, and answers with what the
// watch printed and the state of its hardware.
const { EventEmitter } = require("events");
const vm = require("vm");

const ACC_RATES_HZ = { 0x00: 12.5, 0x41: 25, 0x42: 50, 0x43: 100 };
const hardware = { registers: { 0x18: 0xec, 0x1b: 0x00 }, pollMs: 80, options: { powerSave: true },
  hrmUsers: [], buzzes: [], errors: [], charging: false, battery: 80, app: "clock" };
let now = 0, printed = "", line = "", nextId = 1, watch, timers, buttons, afterwards = [];

function boot(app) {
  watch?.E.emit("kill");
  hardware.app = app;
  timers = new Map();
  buttons = new Map();
  const remove = (map) => (id) => { if (!map.delete(id)) throw new Error("Unknown id"); };
  const Bangle = Object.assign(new EventEmitter(), {
    accelWr(register, value) {
      if (register === 0x18 || !(hardware.registers[0x18] & 0x80)) hardware.registers[register] = value;
    },
    setPollInterval(ms) { hardware.pollMs = ms; hardware.options.powerSave = false; },
    getOptions: () => ({ ...hardware.options }),
    setOptions: (options) => Object.assign(hardware.options, options),
    setHRMPower(on, app) {
      if (on && !hardware.hrmUsers.length) hardware.options.hrmWearDetect = true;
      hardware.hrmUsers = hardware.hrmUsers.filter((user) => user !== app).concat(on ? [app] : []);
    },
    isCharging: () => hardware.charging,
    buzz: (ms) => hardware.buzzes.push(ms),
  });
  // There is no Storage and no save(): a program that tried to reach the flash would fail.
  watch = vm.createContext({
    Bangle, BTN1: "BTN1", NRF: new EventEmitter(), process: { env: { HWVERSION: 2 } },
    E: Object.assign(new EventEmitter(), { getBattery: () => hardware.battery }),
    Bluetooth: { println: (text) => { printed += text + "\r\n"; } },
    getTime: () => now,
    setInterval(run, ms) { timers.set(nextId, { run, ms, due: now + ms / 1000 }); return nextId++; },
    setWatch(run) { buttons.set(nextId, run); return nextId++; },
    clearInterval: remove(timers), clearWatch: remove(buttons),
    reset: () => afterwards.push(() => boot(null)),
    load: () => afterwards.push(() => boot("clock")),
  });
  vm.runInContext("var global = this;", watch);
}

function type(character) {
  if (character === "\x03") { line = ""; return; }
  if (character !== "\n") { line += character; return; }
  const source = line;
  line = "";
  if (source[0] !== "\x10") printed += source + "\r\n>";
  vm.runInContext(source.replace("\x10", ""), watch);
}

const requests = {
  type: (text) => [...text].forEach(type),
  sense(events) {
    for (const [time, name, value] of events) {
      now = time;
      watch.Bangle.emit(name, value);
      for (const timer of timers.values()) if (timer.due <= now) { timer.due = now + timer.ms / 1000; timer.run(); }
    }
  },
  press: () => buttons.forEach((run) => run()),
  charge(on) { hardware.charging = on; watch.Bangle.emit("charging", on); },
  battery(percent) { hardware.battery = percent; },
  disconnect: () => watch.NRF.emit("disconnect"),
  switchApp(warned) { if (!warned) watch = undefined; boot("launcher"); },
};

boot("clock");
require("readline").createInterface({ input: process.stdin }).on("line", (text) => {
  const [name, argument, time] = JSON.parse(text);
  now = time;
  try { requests[name](argument); } catch (error) { hardware.errors.push(String(error)); }
  afterwards.splice(0).forEach((run) => run());
  const listeners = [watch.Bangle, watch.NRF, watch.E].reduce(
    (sum, source) => source.eventNames().reduce((n, event) => n + source.listenerCount(event), sum), 0);
  const accRateHz = hardware.registers[0x18] & 0x80
    ? Math.min(ACC_RATES_HZ[hardware.registers[0x1b]], 1000 / hardware.pollMs) : 0;
  console.log(JSON.stringify({ ...hardware, printed, accRateHz, hooks: listeners + timers.size + buttons.size }));
  printed = "";
});
