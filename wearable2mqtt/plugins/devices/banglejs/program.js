// Runs on a Bangle.js, in RAM only. It is sent as one line: comments must stand on lines of their own,
// and every statement needs its semicolon. Espruino does not hoist functions, so order matters.
(function (options) {
  if (global.W2M) W2M.undo();

  var APP = "wearable2mqtt";
  var began = getTime();
  var powerSave = Bangle.getOptions().powerSave;
  var listeners = [];

  function send(message) {
    Bluetooth.println("W2M" + JSON.stringify(message));
  }

  // Sends [name, samples so far, milliseconds of the last, values] about twice a second.
  function batcher(name, samples) {
    var total = 0, values = [];
    return function (sample) {
      for (var i = 0; i < sample.length; i++) values.push(Math.round(sample[i]));
      if (++total % samples) return;
      send([name, total, Math.round((getTime() - began) * 1000), values]);
      values = [];
    };
  }

  function listen(source, event, listener) {
    source.on(event, listener);
    listeners.push([source, event, listener]);
  }

  // The chip takes a new rate only in standby.
  function setAccelerometer(rateRegister, pollMs) {
    Bangle.accelWr(0x18, 0x6C);
    Bangle.accelWr(0x1B, rateRegister);
    Bangle.accelWr(0x18, 0xEC);
    Bangle.setPollInterval(pollMs);
  }

  function sendPower() {
    send(["power", E.getBattery(), Bangle.isCharging()]);
  }

  var addAcceleration = batcher("acc", Math.round(500 / options.pollMs));
  var addPpg;
  var powerTimer = setInterval(sendPower, 60000);
  var button = setWatch(function () { send(["button"]); }, BTN1, {repeat: true, edge: "rising", debounce: 25});

  function switchPpg(on) {
    addPpg = on ? batcher("ppg", 12) : undefined;
    Bangle.setHRMPower(on, APP);
    // Power-on resets this. The host wants to see for itself that there is no pulse.
    if (on) Bangle.setOptions({hrmWearDetect: false});
  }

  function undo() {
    listeners.forEach(function (each) { each[0].removeListener(each[1], each[2]); });
    switchPpg(false);
    setAccelerometer(0x00, 80);
    Bangle.setOptions({powerSave: powerSave});
    delete global.W2M;
    // Espruino throws if another app has cleared these already.
    try { clearInterval(powerTimer); } catch (gone) {}
    try { clearWatch(button); } catch (gone) {}
  }

  function stop() {
    undo();
    if (options.exclusive) load();
  }

  listen(Bangle, "accel", function (g) { addAcceleration([g.x * 1000, g.y * 1000, g.z * 1000]); });
  listen(Bangle, "HRM-raw", function (pulse) { if (addPpg) addPpg([pulse.raw]); });
  listen(Bangle, "charging", sendPower);
  listen(NRF, "disconnect", stop);
  // An app switch discards this program, but would leave the chips as they are.
  listen(E, "kill", function () { undo(); send(["end"]); });

  global.W2M = {undo: undo, stop: stop, ppg: switchPpg, buzz: function (ms) { Bangle.buzz(ms); }};
  setAccelerometer(options.rateRegister, options.pollMs);
  send(["begin", process.env.HWVERSION]);
  sendPower();
})
