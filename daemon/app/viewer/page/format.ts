export function figure(value: number | undefined): string {
  if (typeof value !== "number") return "–";
  const size = Math.abs(value);
  return value.toFixed(size >= 100 || Number.isInteger(value) ? 0 : size >= 10 ? 1 : 2);
}

/** In its two largest units, as in "2 min 30 s". */
export function duration(seconds: number | undefined): string {
  if (seconds === undefined) return "–";
  if (seconds < 100) return `${Number(seconds.toPrecision(3))} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return twoUnits(whole, "min", "s");
  return twoUnits(Math.round(whole / 60), "h", "min");
}

function twoUnits(count: number, large: string, small: string): string {
  const first = `${Math.floor(count / 60)} ${large}`;
  return count % 60 === 0 ? first : `${first} ${count % 60} ${small}`;
}

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });

export function clock(time: number): string {
  return CLOCK.format(time);
}
