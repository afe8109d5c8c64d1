// The figures of a frame as the page shows them, and the wording of counts, times and exposures.
import type { ReportFrame } from "./schema.js";

type FigureKey = {
  [Key in keyof ReportFrame]: ReportFrame[Key] extends number | null ? Key : never;
}[keyof ReportFrame];

export interface Figure {
  key: FigureKey;
  label: string;
  unit?: string;
  /** From the stored value to the one in `unit`. */
  factor?: number;
  decimals: number;
  /** What its plot says under the title. A figure without a hint has no plot. */
  hint?: string;
}

export const FIGURES: Figure[] = [
  { key: "fwhm", label: "FWHM", unit: "px", decimals: 2, hint: "lower is sharper" },
  { key: "sharpness", label: "Sharpness", decimals: 2, hint: "the reference has 1" },
  { key: "roundness", label: "Roundness", decimals: 2 },
  { key: "stars", label: "Stars", decimals: 0, hint: "fewer under cloud" },
  { key: "sky", label: "Sky", unit: "%", factor: 100, decimals: 3, hint: "in % of full scale" },
  { key: "noise", label: "Noise", unit: "%", factor: 100, decimals: 4 },
  { key: "transparency", label: "Transparency", unit: "%", factor: 100, decimals: 0 },
  { key: "weight", label: "Weight", decimals: 2, hint: "the mean is 1" },
  { key: "trails", label: "Trails", decimals: 0 },
  { key: "exposureSeconds", label: "Exposure", unit: "s", decimals: 3 },
];

/** The figure in its unit, if it was measured. */
export function valueOf(frame: ReportFrame, { key, factor = 1 }: Figure): number | undefined {
  const value = frame[key];
  return value === null ? undefined : value * factor;
}

/** The figures that any of these frames has. */
export function figuresOf(frames: ReportFrame[]): Figure[] {
  return FIGURES.filter(({ key }) => frames.some((frame) => frame[key] !== null));
}

/** A figure's digits. An exposure is set rather than measured, so it needs no trailing zeros. */
export function digits(value: number, { key, decimals }: Figure): string {
  return key === "exposureSeconds" ? String(Number(value.toPrecision(4))) : value.toFixed(decimals);
}

/** With commas between the thousands. */
export function numeral(count: number): string {
  return count.toLocaleString("en");
}

/** Such as "1 frame" or "3,000 frames". */
export function counted(count: number, noun: string): string {
  return `${numeral(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Such as "2 h 05 min", "1 min 30 s" or "0.45 s". */
export function duration(seconds: number): string {
  if (seconds < 60) return `${Number(seconds.toPrecision(3))} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
  const minutes = Math.round(seconds / 60);
  return `${Math.floor(minutes / 60)} h ${String(minutes % 60).padStart(2, "0")} min`;
}

const DATES = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "long", year: "numeric", timeZone: "UTC" });

/** The dates on which frames were taken, such as "10–12 January 2026". */
export function datesOf(frames: ReportFrame[]): string | undefined {
  const times = frames.map(({ time }) => Date.parse(time ?? "")).filter(Number.isFinite);
  times.sort((a, b) => a - b);
  const [first] = times;
  if (first === undefined) return undefined;
  // A day stays on one line with its month and year.
  return DATES.formatRange(first, times.at(-1) ?? first).replace(/(?<=\w) (?=\w)/g, "\u00a0");
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
