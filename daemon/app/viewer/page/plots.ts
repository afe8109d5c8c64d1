// The plots of a picture's frames, and the frame that is picked in them.
import type { FrameReport } from "../messages.js";
import { element, setText } from "./dom.js";
import { clock, duration, figure } from "./format.js";
import { Plot, type Sample } from "./plot.js";
import { depths, isStacked } from "./trends.js";

const UNITS = { fwhm: " px", stars: "", background: "", noise: "" };
type Measure = keyof typeof UNITS;
const MEASURES = Object.keys(UNITS) as Measure[];
const KEY_STEPS: Record<string, number> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageUp: -10,
  PageDown: 10,
  Home: -Infinity,
  End: Infinity,
};

/** A tap, a slide, the keys or the buttons pin a frame in all plots. The mouse also shows the one that it is over. */
export class Plots {
  private readonly depthPlot = new Plot("depth", (value) => String(Math.round(10 * value) / 10));
  private readonly measurePlots = MEASURES.map((measure) => ({
    measure,
    plot: new Plot(measure, (value) => figure(measure === "stars" ? Math.round(value) : value)),
  }));
  private readonly plots = [this.depthPlot, ...this.measurePlots.map(({ plot }) => plot)];
  private reports: FrameReport[] = [];
  private depths: (number | undefined)[] = [];
  /** The stacked exposure up to each frame, in seconds. */
  private exposures: number[] = [];
  private pinned: number | undefined;
  private hovered: number | undefined;

  constructor() {
    for (const plot of this.plots) this.attachPointer(plot);
    element("earlier").addEventListener("click", () => this.step(-1));
    element("later").addEventListener("click", () => this.step(1));
    element("unpin").addEventListener("click", () => this.pin(undefined));
    element("plots").addEventListener("keydown", (event) => {
      const step = KEY_STEPS[event.key];
      if (event.key === "Escape") this.pin(undefined);
      if (step === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      this.step(step);
    });
  }

  show(reports: FrameReport[]): void {
    // The pin stays on its frame when others come, and goes when the frame is not among these.
    const pinned = this.reports[this.pinned ?? -1];
    const index = reports.findIndex(({ file, time }) => file === pinned?.file && time === pinned.time);
    this.pinned = index < 0 ? undefined : index;
    this.reports = reports;
    element("plots").hidden = reports.length === 0;
    const placeOf = (index: number): number => (reports.length > 1 ? index / (reports.length - 1) : 1);
    for (const { measure, plot } of this.measurePlots) {
      plot.show(reports.map((report, index) => sampleOf(report, placeOf(index), report[measure])));
    }

    let total = 0;
    this.exposures = reports.map((report) => (total += isStacked(report) ? (report.exposureSeconds ?? 0) : 0));
    this.depths = depths(reports);
    const timeOf = (index: number): number => (total > 0 ? (this.exposures[index] ?? 0) / total : placeOf(index));
    this.depthPlot.show(reports.map((report, index) => sampleOf(report, timeOf(index), this.depths[index])));
    this.showChosen();
  }

  private attachPointer(plot: Plot): void {
    const { canvas } = plot;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      if (event.pointerType === "mouse") this.pin(plot.indexAt(event));
    });
    // A finger pins only once it lifts or slides, so that scrolling the page past a plot pins nothing.
    canvas.addEventListener("pointerup", (event) => this.pin(plot.indexAt(event)));
    canvas.addEventListener("pointermove", (event) => {
      if (event.buttons === 0) this.hover(plot.indexAt(event));
      else if (Math.abs(event.movementX) >= Math.abs(event.movementY)) this.pin(plot.indexAt(event));
    });
    canvas.addEventListener("pointerleave", () => this.hover(undefined));
  }

  private get chosen(): number {
    return Math.min(this.pinned ?? this.hovered ?? Infinity, this.reports.length - 1);
  }

  private step(frames: number): void {
    this.pin(Math.min(Math.max(this.chosen + frames, 0), this.reports.length - 1));
  }

  private pin(index: number | undefined): void {
    this.pinned = index;
    this.hover(undefined);
  }

  private hover(index: number | undefined): void {
    this.hovered = index;
    this.showChosen();
  }

  private showChosen(): void {
    const { chosen, reports } = this;
    const report = reports[chosen];
    if (!report) return;
    for (const plot of this.plots) plot.mark(chosen, (this.pinned ?? this.hovered) !== undefined);
    for (const measure of MEASURES) {
      setText(`${measure}-value`, figure(report[measure]) + (report[measure] ? UNITS[measure] : ""));
    }
    const depth = this.depths.slice(0, chosen + 1).findLast((value) => value !== undefined);
    const exposure = this.exposures[chosen] ? ` in ${duration(this.exposures[chosen])}` : "";
    setText("depth-value", depth === undefined ? "–" : `${depth < 0 ? "" : "+"}${depth.toFixed(2)} mag${exposure}`);
    setText("frame-number", `Frame ${chosen + 1} of ${reports.length}`);
    setText("frame-name", report.file);
    setText(
      "frame-time",
      report.observed ? `DATE-OBS ${report.observed}` : `No DATE-OBS. Came at ${clock(report.time)}`,
    );
    setText("frame-fate", isStacked(report) ? "" : `${report.discarded ? "Discarded" : "Skipped"}: ${report.skipped}`);
    element("unpin").hidden = this.pinned === undefined;
  }
}

function sampleOf(report: FrameReport, place: number, value: number | undefined): Sample {
  const isSkipped = !isStacked(report);
  // JSON has null for a figure that could not be measured.
  return { place, value: isSkipped ? undefined : (value ?? undefined), isSkipped, stack: report.stack };
}
