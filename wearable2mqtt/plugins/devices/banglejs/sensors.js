// The watch's side of the streams. See program.js for how this is sent.
(function (options, send, listen) {
  var APP = "wearable2mqtt";
  var began, powerSave, addAcceleration, addPpg;

  // Sends [name, samples so far, milliseconds of the last, values] about twice a second, or when given none.
  function batcher(name, samples) {
    var total = 0, values = [];
    return function (sample) {
      for (var i = 0; sample && i < sample.length; i++) values.push(Math.round(sample[i]));
      if (sample ? ++total % samples : !values.length) return;
      send([name, total, Math.round((getTime() - began) * 1000), values]);
      values = [];
    };
  }

  // The chip takes a new rate only in standby, which is its mode without the top bit.
  function setAccelerometer(mode, rateRegister, pollMs) {
    Bangle.accelWr(0x18, mode & 0x7F);
    Bangle.accelWr(0x1B, rateRegister);
    Bangle.accelWr(0x18, mode);
    Bangle.setPollInterval(pollMs);
  }

  // The Bangle.js 1, and firmware before 2v19, have no such option.
  function detectWear(on) {
    try { Bangle.setOptions({hrmWearDetect: on}); } catch (unknown) {}
  }

  // Power-on brings wear detection back. The host wants to see for itself that there is no pulse.
  function switchPpg(on) {
    if (addPpg && !on) detectWear(true);
    addPpg = on ? batcher("ppg", 12) : undefined;
    Bangle.setHRMPower(on, APP);
    if (on) detectWear(false);
  }

  function stop() {
    if (!addAcceleration) return;
    addAcceleration = undefined;
    switchPpg(false);
    // The firmware's own settings: low power, 12.5 Hz.
    setAccelerometer(0xAC, 0x00, 80);
    Bangle.setOptions({powerSave: powerSave});
  }

  function start() {
    stop();
    began = getTime();
    powerSave = Bangle.getOptions().powerSave;
    addAcceleration = batcher("acc", Math.round(500 / options.pollMs));
    setAccelerometer(0xEC, options.rateRegister, options.pollMs);
    send(["begin", process.env.HWVERSION]);
  }

  function setRate(rateRegister, pollMs) {
    if (!addAcceleration) return;
    addAcceleration();
    addAcceleration = batcher("acc", Math.round(500 / pollMs));
    setAccelerometer(0xEC, rateRegister, pollMs);
    send(["rate", pollMs]);
  }

  // One reading only: a handler that stayed would run at every packet.
  function measureSignal() {
    NRF.setRSSIHandler(function (dbm) {
      NRF.setRSSIHandler();
      send(["signal", dbm]);
    });
  }

  listen(Bangle, "accel", function (a) { if (addAcceleration) addAcceleration([a.x * 1000, a.y * 1000, a.z * 1000]); });
  listen(Bangle, "HRM-raw", function (pulse) { if (addPpg) addPpg([pulse.raw]); });
  return {start: start, stop: stop, switchPpg: switchPpg, setRate: setRate, measureSignal: measureSignal};
})
