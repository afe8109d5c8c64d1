import { present } from "./errors.js";

/** A decimal number, as commands take it. */
export const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** The standard deviation of normally distributed values, in median absolute deviations. */
export const MAD_TO_SIGMA = 1.4826;

export function sumOf(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0);
}

export function meanOf(values: number[]): number {
  return sumOf(values) / values.length;
}

/** The median of one or more values. */
export function medianOf(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (present(sorted[(sorted.length - 1) >> 1]) + present(sorted[sorted.length >> 1])) / 2;
}

/** The value that `share` of the values lie below, or 0 if there are none. */
export function quantile(values: number[], share: number): number {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.round(share * (sorted.length - 1))] ?? 0;
}

/** A number as C's `%e` writes it, with at least two digits in the exponent. */
export function scientific(value: number, decimals = 3): string {
  return value.toExponential(decimals).replace(/e([+-])(\d)$/, "e$10$2");
}

/** A time as the log gives it: in milliseconds, seconds, or minutes and seconds. */
export function formatDuration(ms: number): string {
  if (ms < 1000) return `${ms.toFixed(2)} ms`;
  if (ms < 60_000) return `${(ms / 1000).toFixed(2)} s`;
  return `${Math.floor(ms / 60_000)} min ${String(Math.floor(ms / 1000) % 60).padStart(2, "0")} s`;
}
