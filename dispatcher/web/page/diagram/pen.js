// The few strokes that the diagram is made of. Colours are named as in the theme.

export class Pen {
  constructor(context, theme) {
    this.context = context;
    this.theme = theme;
  }

  /** `trace` draws on the context. */
  stroke(colour, width, trace, dashes = []) {
    const { context } = this;
    context.beginPath();
    trace(context);
    Object.assign(context, { strokeStyle: this.theme[colour], lineWidth: width, lineJoin: "bevel" });
    context.setLineDash(dashes);
    context.stroke();
  }

  /** A level or upright line, on whole pixels so that it is sharp. */
  rule(colour, x0, y0, x1, y1) {
    this.box(colour, Math.round(x0), Math.round(y0), Math.round(x1 - x0) || 1, Math.round(y1 - y0) || 1);
  }

  box(colour, x, y, width, height) {
    this.context.fillStyle = this.theme[colour];
    this.context.fillRect(x, y, width, height);
  }

  shape(outline, fill, trace) {
    this.stroke(outline, 2.4, trace);
    this.context.fillStyle = this.theme[fill];
    this.context.fill();
  }

  font(weight = 400, size = 11) {
    const font = `${weight} ${size}px ${this.theme.font}`;
    if (font !== this.lastFont) this.context.font = this.lastFont = font;
  }

  widthOf(text) {
    return this.context.measureText(text).width;
  }

  shortened(text, width) {
    const letters = [...text];
    if (this.widthOf(text) <= width) return text;
    while (letters.length && this.widthOf(`${letters.join("")}…`) > width) letters.pop();
    return `${letters.join("")}…`;
  }

  text(colour, text, x, y, align = "left") {
    Object.assign(this.context, { fillStyle: this.theme[colour], textAlign: align, textBaseline: "middle" });
    this.context.fillText(text, x, y);
  }

  /** Text on a patch of its own, to be read across lines. */
  label(colour, text, x, y, background = "surface") {
    const width = this.widthOf(text);
    this.box(background, x - width / 2 - 2, y - 6, width + 4, 11);
    this.text(colour, text, x, y, "center");
  }

  /** Whatever `draw` sets is undone afterwards. */
  apart(settings, draw) {
    const font = this.lastFont;
    this.context.save();
    Object.assign(this.context, settings);
    draw(this.context);
    this.context.restore();
    this.lastFont = font;
  }
}
