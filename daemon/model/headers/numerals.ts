// Numbers as capture programs write them in headers.

/** The keywords whose numbers Starpipe uses, each with the unit that a program may put after the number. */
export const NUMERIC_KEYS: Record<string, RegExp | undefined> = {
  EXPTIME: /\s*(?:s|secs?|seconds?)$/i,
  LIVETIME: /\s*(?:s|secs?|seconds?)$/i,
  "CCD-TEMP": /\s*(?:\?{1,2}|deg ?)?C$/i,
  "SET-TEMP": /\s*(?:\?{1,2}|deg ?)?C$/i,
  // A byte outside ASCII, such as a degree or micro sign, reaches us as a question mark.
  XPIXSZ: /\s*(?:um|\?{1,2}m|microns?)$/i,
  YPIXSZ: /\s*(?:um|\?{1,2}m|microns?)$/i,
  FOCALLEN: /\s*mm$/i,
  SITEELEV: /\s*m$/i,
  GAIN: undefined,
  EGAIN: undefined,
  OFFSET: undefined,
  ISOSPEED: undefined,
  XBINNING: undefined,
  YBINNING: undefined,
  XBAYROFF: undefined,
  YBAYROFF: undefined,
  STACKCNT: undefined,
};

const REAL = /^[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][+-]?\d+)?$/i;
/** Thousands are set apart only where a decimal mark follows, so 1,234 is a little more than one. */
const GROUPED = /^[+-]?\d{1,3}(?:(?:,\d{3})+\.|(?:\.\d{3})+,)\d*$/;
/** As cameras state short exposures. */
const FRACTION = /^(\d+) ?\/ ?(\d+)$/;

/** A number with a decimal point or comma, and an E or D exponent. */
export function parseReal(text: string): number | undefined {
  const plain = GROUPED.test(text) ? text.replace(/[.,](?=.*[.,])/g, "") : text;
  const value = REAL.test(plain) ? Number(plain.replace(",", ".").replace(/d/i, "e")) : NaN;
  return Number.isFinite(value) ? value : undefined;
}

/** The number that `text` means as the value of `key`. */
export function parseValue(key: string, text: string): number | undefined {
  const unit = Object.hasOwn(NUMERIC_KEYS, key) ? NUMERIC_KEYS[key] : undefined;
  const bare = unit ? text.replace(unit, "") : text;
  const [, numerator, denominator] = (key === "EXPTIME" && FRACTION.exec(bare)) || [];
  return Number(denominator) > 0 ? Number(numerator) / Number(denominator) : parseReal(bare);
}
