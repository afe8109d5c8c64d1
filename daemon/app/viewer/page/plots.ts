import type { FrameReport } from "../messages.js";
import { colour, element, setText } from "./dom.js";
import { clock, figure } from "./format.js";
import { Surface, type Pen } from "./surface.js";

const UNITS = { fwhm: " px", stars: "", background: "", noise: "" };
type Measure = keyof typeof UNITS;
const MEASURES = Object.keys(UNITS) as Measure[];

/** Room for the scale on the left, and for the marks of skipped frames below. */
const LEFT = 32;
const RIGHT = 4;
const TOP = 6;
const BOTTOM = 12;

/** A plot of each measure by frame. Pointing at one shows that frame's figures on all of them. */
export class Plots {
  private readonly surfaces = MEASURES.map(
    (measure) => new Surface(measure, (pen, width, height) => this.draw(measure, pen, width, height)),
  );
  private pointed: number | undefined;

  constructor(private readonly reports: readonly FrameReport[]) {
    for (const { canvas } of this.surfaces) {
      const point = ({ offsetX }: PointerEvent): void => {
        const share = Math.min(Math.max((offsetX - LEFT) / (canvas.clientWidth - LEFT - RIGHT), 0), 1);
        this.pointed = Math.round(share * (reports.length - 1));
        this.update();
      };
      canvas.addEventListener("pointerdown", point);
      canvas.addEventListener("pointermove", point);
      canvas.addEventListener("pointerleave", () => {
        this.pointed = undefined;
        this.update();
      });
    }
  }

  private get chosen(): number {
    return Math.min(this.pointed ?? Infinity, this.reports.length - 1);
  }

  update(): void {
    const report = this.reports[this.chosen];
    element("plots").hidden = !report;
    if (!report) return;
    for (const measure of MEASURES) {
      setText(`${measure}-value`, figure(report[measure]) + (report[measure] ? UNITS[measure] : ""));
    }
    const when = report.skipped === undefined ? clock(report.time) : "skipped";
    setText("frame", `Frame ${this.chosen + 1} · ${when} · ${report.file}`);
    this.surfaces.forEach((surface) => surface.redraw());
  }

  private draw(measure: Measure, pen: Pen, width: number, height: number): void {
    const { reports } = this;
    const x = (index: number): number =>
      LEFT + (reports.length > 1 ? index / (reports.length - 1) : 1) * (width - LEFT - RIGHT);
    // Skipped frames stay off the scale: one cloud would flatten the rest of the night.
    const values = reports.map((report) => (report.skipped === undefined ? report[measure] : undefined));
    pen.fillStyle = colour("warning");
    const skippedAt = reports.flatMap((report, index) => (report.skipped === undefined ? [] : Math.round(x(index))));
    for (const place of new Set(skippedAt)) pen.fillRect(place - 1, height - 5, 2, 5);

    const known = values.filter((value) => typeof value === "number");
    if (known.length === 0) return;
    const [low, high] = scaleFor(known);
    const y = (value: number): number =>
      TOP + (high > low ? (high - value) / (high - low) : 0.5) * (height - TOP - BOTTOM);
    Object.assign(pen, { font: "10px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
    for (const value of new Set([low, high])) {
      pen.fillStyle = colour("line");
      pen.fillRect(LEFT, Math.round(y(value)), width - LEFT, 1);
      pen.fillStyle = colour("muted");
      pen.fillText(figure(measure === "stars" ? Math.round(value) : value), 0, y(value), LEFT - 3);
    }
    if (this.pointed !== undefined) pen.fillRect(Math.round(x(this.chosen)), 0, 1, height);

    pen.fillStyle = pen.strokeStyle = colour("accent");
    pen.lineWidth = reports.length > width ? 1 : 1.5;
    pen.beginPath();
    for (const [index, value] of extremes(values, width)) pen.lineTo(x(index), y(value));
    pen.stroke();
    const chosen = values[this.chosen];
    if (typeof chosen !== "number") return;
    pen.beginPath();
    pen.arc(x(this.chosen), y(chosen), 3, 0, 2 * Math.PI);
    pen.fill();
  }
}

/** At least a tenth of the values wide, so that a steady night looks steady. */
function scaleFor(values: number[]): [low: number, high: number] {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const margin = Math.max(Math.abs(high) / 10 - (high - low), 0) / 2;
  return [low - margin, high + margin];
}

/** The lowest and highest value in each column, so that thousands of frames make a short line that loses no spike. */
function* extremes(values: (number | undefined)[], columns: number): Iterable<[index: number, value: number]> {
  const step = Math.ceil(values.length / columns);
  for (let index = 0; index < values.length; index += step) {
    const known = values.slice(index, index + step).filter((value) => typeof value === "number");
    if (known.length > 0) yield [index, Math.min(...known)];
    if (known.length > 1) yield [index, Math.max(...known)];
  }
}
