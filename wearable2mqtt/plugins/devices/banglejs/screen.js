// What the watch shows: three bands of text, each as large as fits. See program.js for how this is sent.
(function (options) {
  var CLEAR = 0, WHITE = 1, BLACK = 2, ACCENT = 3;
  var texts = options.texts, width = g.getWidth(), height = g.getHeight();
  var edges = [0, Math.round(height * 0.44), Math.round(height * 0.7), height];
  // Beside other apps it draws on a sheet above theirs, where the firmware has one.
  var floats = !options.exclusive && Bangle.setLCDOverlay;
  var sheet, shown = [], unchanged = 0;

  function twoDigits(number) {
    return ("0" + number).substr(-2);
  }

  // Each band is [text, background], or nothing to leave it to the app.
  function bands(view) {
    var time = twoDigits(Math.floor(view.minute / 60)) + ":" + twoDigits(view.minute % 60);
    var charge = view.battery + "%", blank = ["", WHITE];
    var away = view.away ? [texts.out_of_range, BLACK] : undefined;
    if (view.kind == "asking") return [[texts.ask, WHITE], ["" + view.seconds, WHITE], [texts.fine, ACCENT]];
    if (view.kind == "confirming") return [[texts.confirm, ACCENT], ["" + view.seconds, WHITE], blank];
    if (view.kind) return [[view.by || texts[view.kind], ACCENT], [time + " " + charge, WHITE], away || blank];
    return options.exclusive ? [[time, WHITE], [charge, WHITE], away || blank] : [undefined, undefined, away];
  }

  function write(canvas, text, top, bottom) {
    var size = Math.min(bottom - top - 4, 60), lines;
    var words = text.split(" ");
    function isTooWide(word) { return canvas.stringWidth(word) > width - 4; }
    do {
      canvas.setFont("Vector", size -= 2);
      lines = canvas.wrapString(text, width - 4);
    } while (size > 12 && (lines.length * size > bottom - top || words.some(isTooWide)));
    canvas.setFontAlign(0, 0).drawString(lines.join("\n"), width / 2, (top + bottom) / 2);
  }

  function close() {
    if (sheet) Bangle.setLCDOverlay();
    sheet = undefined;
    shown = [];
  }

  function draw(view) {
    var wanted = bands(view), isGreen = view.kind == "asking" || view.kind == "confirming" || view.kind == "coming";
    var palette = [0, 0xFFFF, 0, isGreen ? 0x07E0 : 0xF800];
    if (!wanted[0] && !wanted[2]) {
      // Without a sheet, only starting the app again brings its picture back.
      if (shown.length && !floats) load();
      return close();
    }
    if (floats && !sheet) sheet = Graphics.createArrayBuffer(width, height, 2, {msb: true});
    var canvas = sheet || g.reset();
    function ink(colour) { return canvas.setColor(sheet ? colour : palette[colour]); }
    wanted.forEach(function (band, index) {
      // Drawing takes time from the accelerometer, so only what has changed is drawn. An app may draw over it, though.
      var key = JSON.stringify([band, isGreen]);
      if ((key == shown[index] && (sheet || options.exclusive)) || !(band || sheet)) return;
      shown[index] = key;
      unchanged = 0;
      ink(band ? band[1] : CLEAR).fillRect(0, edges[index], width - 1, edges[index + 1] - 1);
      if (!band || !band[0]) return;
      ink(band[1] == WHITE || (band[1] == ACCENT && isGreen) ? BLACK : WHITE);
      write(canvas, band[0], edges[index], edges[index + 1]);
    });
    // Now and then even if it is the same, since an app may have put up a sheet of its own.
    if (!sheet || unchanged++ % 10) return;
    var image = {width: width, height: height, bpp: 2, transparent: CLEAR, buffer: sheet.buffer};
    image.palette = new Uint16Array(palette);
    Bangle.setLCDOverlay(image, 0, 0);
  }

  function bandAt(y) {
    return y < edges[1] ? 0 : y < edges[2] ? 1 : 2;
  }

  return {draw: draw, close: close, bandAt: bandAt};
})
