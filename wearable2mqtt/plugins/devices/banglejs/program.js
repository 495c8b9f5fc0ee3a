// Runs on a Bangle.js, in RAM. It is sent as one line: comments must stand on lines of their own,
// and every statement needs its semicolon. Espruino does not hoist functions, so order matters.
(function (options, makeSensors, makeScreen) {
  if (global.W2M) W2M.undo();

  var CALL_FILE = "w2m.call";
  var storage = require("Storage");
  var before = Bangle.getOptions();
  var listeners = [];
  var linked = false, heardAt = getTime(), quitAt, clockShift = 0, ticks = 0, battery;
  // When help was called for, until the host has that call. It is in flash too, to outlive an app switch.
  var call = storage.readJSON(CALL_FILE, true), callShownUntil = 0;
  var notice, confirmUntil = 0, presses = 0, pressedAt = 0, wokeAt = 0;

  function send(message) {
    Bluetooth.println("W2M" + JSON.stringify(message));
  }

  // A call for help must not depend on the screen or the flash.
  function attempt(action) {
    try { action(); } catch (error) { send(["error", "" + error]); }
  }

  function listen(source, event, listener) {
    source.on(event, listener);
    listeners.push([source, event, listener]);
  }

  var sensors = makeSensors(options, send, listen);
  var screen = makeScreen(options);

  function inRange() {
    return linked && getTime() - heardAt < options.patienceS;
  }

  function isAsking() {
    return inRange() && !call && notice && notice.kind == "asking" && getTime() > callShownUntil;
  }

  function draw() {
    var now = getTime(), view = {minute: Math.floor((now + clockShift) / 60) % 1440, battery: battery};
    if (isAsking()) {
      view.kind = now < confirmUntil ? "confirming" : "asking";
      view.seconds = Math.max(0, Math.ceil(notice.until - now));
    } else if (call) {
      view.kind = inRange() ? "calling" : "kept";
    } else if (notice && notice.kind != "asking") {
      view.kind = notice.kind;
      view.by = notice.by;
    } else if (now < callShownUntil) {
      view.kind = "calling";
    }
    // A walk to the next room is not worth a word.
    view.away = !inRange() && (call || notice || now - heardAt > options.quietS);
    attempt(function () { screen.draw(view); });
  }

  // A locked watch feels no touch.
  function wake() {
    attempt(function () {
      Bangle.setLocked(false);
      Bangle.setLCDPower(1);
    });
  }

  function sendCall() {
    if (call) send(["help", call.at, Math.round(getTime() - call.at)]);
  }

  function callForHelp() {
    var isNew = !call;
    if (isNew) call = {at: Math.round(getTime() * 10) / 10};
    if (linked) sendCall();
    if (isNew) attempt(function () { storage.writeJSON(CALL_FILE, call); });
    Bangle.buzz(400);
    wake();
    draw();
  }

  // The press's own time, since an app may keep this waiting.
  function onPress(press) {
    presses = Math.abs(press.time - pressedAt) > options.pressGapS ? 1 : presses + 1;
    pressedAt = press.time;
    if (presses < options.presses) return;
    presses = 0;
    callForHelp();
  }

  // The firmware keeps a press that wakes the watch from every watcher of the button. It raises up to
  // three events instead, between which a clock face may take its time to draw.
  function onWake(awake, reason) {
    var now = getTime();
    if (!awake || !(reason == "button" || BTN1.read()) || Math.abs(now - wokeAt) < 2) return;
    wokeAt = now;
    onPress({time: now});
  }

  // Two taps in different places, since someone who lies on the watch may touch it once.
  function onTouch(side, place) {
    if (!isAsking()) return;
    var band = place ? screen.bandAt(place.y) : undefined;
    if (getTime() < confirmUntil && (place ? band == 0 : side == 2)) {
      confirmUntil = 0;
      send(["fine", notice.number]);
    } else {
      confirmUntil = (place ? band == 2 : side == 1) ? getTime() + options.confirmS : 0;
    }
    draw();
  }

  function sendPower() {
    battery = E.getBattery();
    if (linked) send(["power", battery, Bangle.isCharging()]);
  }

  function pause() {
    if (linked) heardAt = getTime();
    linked = false;
    confirmUntil = 0;
    sensors.stop();
    draw();
  }

  var timer;
  var button = setWatch(onPress, BTN1, {repeat: true, edge: "rising", debounce: 25});

  function undo() {
    listeners.forEach(function (each) { each[0].removeListener(each[1], each[2]); });
    sensors.stop();
    attempt(screen.close);
    Bangle.setOptions({wakeOnBTN1: before.wakeOnBTN1, btnLoadTimeout: before.btnLoadTimeout});
    delete global.W2M;
    // Espruino throws if another app has cleared these already.
    try { clearInterval(timer); } catch (gone) {}
    try { clearWatch(button); } catch (gone) {}
  }

  function quit() {
    undo();
    if (options.exclusive) load();
  }

  function tick() {
    if (!call && getTime() > quitAt) return quit();
    if (++ticks % 60 == 0) sendPower();
    if (linked && ticks % 2 == 0) {
      sendCall();
      attempt(sensors.measureSignal);
    }
    if (isAsking()) wake();
    draw();
  }

  function ping(localS) {
    heardAt = getTime();
    clockShift = localS - heardAt;
  }

  function hello(id, localS) {
    sendCall();
    if (id != options.id) {
      quit();
      return send(["absent"]);
    }
    linked = true;
    quitAt = undefined;
    ping(localS);
    sensors.start();
    sendPower();
    draw();
  }

  listen(Bangle, "lock", function (locked, reason) { onWake(!locked, reason); });
  listen(Bangle, "backlight", onWake);
  listen(Bangle, "lcdPower", onWake);
  listen(Bangle, "touch", onTouch);
  listen(Bangle, "charging", sendPower);
  listen(NRF, "disconnect", pause);
  // An app switch discards this program, but would leave the chips as they are.
  listen(E, "kill", function () { undo(); send(["end"]); });
  timer = setInterval(tick, 1000);
  // Holding the button down would start the clock.
  Bangle.setOptions(options.exclusive ? {wakeOnBTN1: true, btnLoadTimeout: 0} : {wakeOnBTN1: true});

  global.W2M = {
    undo: undo,
    hello: hello,
    ping: ping,
    ppg: sensors.switchPpg,
    rate: sensors.setRate,
    buzz: function (ms) { Bangle.buzz(ms); },
    stop: function () {
      pause();
      quitAt = getTime() + options.lingerS;
    },
    heard: function (at) {
      if (!call || Math.abs(call.at - at) > 0.05) return;
      call = undefined;
      heardAt = getTime();
      callShownUntil = heardAt + options.callShownS;
      attempt(function () { storage.erase(CALL_FILE); });
    },
    show: function (kind, number, seconds, by) {
      heardAt = getTime();
      var isNew = kind && !(notice && notice.kind == kind);
      notice = kind ? {kind: kind, number: number, until: heardAt + seconds, by: by} : undefined;
      if (isNew) {
        confirmUntil = 0;
        if (kind != "asking") callShownUntil = 0;
        if (kind == "coming") Bangle.buzz(400);
        wake();
      }
      draw();
    }
  };
})
