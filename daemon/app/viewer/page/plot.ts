// One figure of each frame, drawn as a line for each stack.
import { colour } from "./dom.js";
import { Surface, type Pen } from "./surface.js";

/** Room for the scale on the left, and for the marks of skipped frames below. */
const LEFT = 36;
const RIGHT = 5;
const TOP = 7;
const BOTTOM = 12;
const LINE_COLOURS = ["accent", "good", "violet", "muted"];

/** A frame in a plot. */
export interface Sample {
  /** From 0 at the left to 1 at the right. */
  place: number;
  /** A skipped frame has none, as one cloud would flatten the rest of the night. */
  value: number | undefined;
  isSkipped: boolean;
  stack: number | undefined;
}

export class Plot {
  private readonly surface: Surface;
  private samples: Sample[] = [];
  private chosen = { index: 0, isPicked: false };

  constructor(
    id: string,
    private readonly label: (value: number) => string,
  ) {
    this.surface = new Surface(id, (pen, width, height) => this.draw(pen, width, height));
  }

  get canvas(): HTMLCanvasElement {
    return this.surface.canvas;
  }

  show(samples: Sample[]): void {
    this.samples = samples;
    this.surface.redraw();
  }

  /** Puts a dot on a frame, and a line through it if the user has picked it. */
  mark(index: number, isPicked: boolean): void {
    this.chosen = { index, isPicked };
    this.surface.redraw();
  }

  /** The frame that is nearest to the pointer. */
  indexAt({ clientX }: PointerEvent): number {
    const { left, width } = this.canvas.getBoundingClientRect();
    const place = (clientX - left - LEFT) / (width - LEFT - RIGHT);
    const distances = this.samples.map((sample) => Math.abs(sample.place - place));
    return distances.indexOf(distances.reduce((a, b) => Math.min(a, b), Infinity));
  }

  private draw(pen: Pen, width: number, height: number): void {
    const { samples } = this;
    const x = ({ place }: Sample): number => LEFT + place * (width - LEFT - RIGHT);
    pen.fillStyle = colour("warning");
    const skippedAt = samples.flatMap((sample) => (sample.isSkipped ? Math.round(x(sample)) : []));
    for (const place of new Set(skippedAt)) pen.fillRect(place - 1, height - 6, 2, 6);
    const chosen = samples[this.chosen.index];
    pen.fillStyle = colour("muted");
    if (chosen && this.chosen.isPicked) pen.fillRect(Math.round(x(chosen)), 0, 1, height);

    const values = samples.flatMap(({ value }) => value ?? []);
    if (values.length === 0) return;
    const [low, high] = scaleFor(values);
    const y = (value: number): number =>
      TOP + (high > low ? (high - value) / (high - low) : 0.5) * (height - TOP - BOTTOM);
    Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
    for (const value of new Set([low, high])) {
      pen.fillStyle = colour("line");
      pen.fillRect(LEFT, Math.round(y(value)), width - LEFT, 1);
      pen.fillStyle = colour("muted");
      pen.fillText(this.label(value), 0, y(value), LEFT - 3);
    }
    pen.lineWidth = samples.length > width ? 1 : 1.5;
    const stacks = new Set(samples.flatMap(({ value, stack }) => (value === undefined ? [] : [stack])));
    for (const [line, stack] of [...stacks].entries()) {
      pen.fillStyle = pen.strokeStyle = colour(LINE_COLOURS[line % LINE_COLOURS.length] ?? "accent");
      pen.beginPath();
      for (const sample of samples) {
        if (sample.stack === stack && sample.value !== undefined) pen.lineTo(x(sample), y(sample.value));
      }
      pen.stroke();
      if (chosen?.value === undefined || chosen.stack !== stack) continue;
      pen.beginPath();
      pen.arc(x(chosen), y(chosen.value), 3.5, 0, 2 * Math.PI);
      pen.fill();
    }
  }
}

/** At least a tenth of the values wide, so that a steady night looks steady. */
function scaleFor(values: number[]): [low: number, high: number] {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const margin = Math.max(Math.abs(high) / 10 - (high - low), 0) / 2;
  return [low - margin, high + margin];
}
