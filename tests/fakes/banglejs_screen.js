// Espruino's Graphics, as far as text goes. It keeps the texts that can be seen, and refuses one that does not fit.
const LETTER_WIDTH = 0.6;

class Canvas {
  constructor(width, height) {
    Object.assign(this, { width, height, texts: [], buffer: this });
    this.reset();
  }
  reset() { return Object.assign(this, { size: 6, colour: 0, centred: false }); }
  getWidth() { return this.width; }
  getHeight() { return this.height; }
  setColor(colour) { return Object.assign(this, { colour }); }
  setFontAlign(x, y) { return Object.assign(this, { centred: x === 0 && y === 0 }); }
  setFont(name, size) {
    if (name !== "Vector") throw new Error("Unknown font");
    return Object.assign(this, { size });
  }
  stringWidth(text) { return Math.max(...text.split("\n").map((line) => line.length)) * this.size * LETTER_WIDTH; }

  // At spaces, and inside a word that is too long.
  wrapString(text, width) {
    const most = Math.floor(width / this.size / LETTER_WIDTH);
    return text.match(new RegExp(`\\S.{0,${most - 1}}(?= |$)|\\S{${most}}`, "g"));
  }

  fillRect(left, top, right, bottom) {
    this.background = this.colour;
    this.texts = this.texts.filter(({ y }) => y < top || y > bottom);
    this.band = [top, bottom + 1];
    return this;
  }

  drawString(text, x, y) {
    const half = text.split("\n").length * this.size / 2;
    const fits = this.stringWidth(text) <= this.width && y - half >= this.band[0] && y + half <= this.band[1];
    if (!this.centred || !fits) throw new Error(`"${text}" does not fit`);
    if (this.colour === this.background) throw new Error(`"${text}" cannot be seen`);
    this.texts.push({ text: text.replaceAll("\n", " "), size: this.size, y });
    return this;
  }
}

module.exports = { Canvas };
