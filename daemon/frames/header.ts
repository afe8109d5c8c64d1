const CARD_LENGTH = 80;

/** Other spellings that capture programs use. */
const SYNONYMS: Record<string, string[]> = {
  EXPTIME: ["EXPOSURE", "EXP"],
  "DATE-OBS": ["DATE-BEG"],
  OFFSET: ["BLKLEVEL"],
  "CCD-TEMP": ["CCD_TEMP", "CCDTEMP"],
};

function keywordOf(card: string): string {
  return card.startsWith("HIERARCH ") ? card.slice(9).split("=")[0]?.trim() || "HIERARCH" : card.slice(0, 8).trim();
}

function ascii(text: string): string {
  return text.replace(/[^ -~]/g, "?");
}

function formatValue(value: string | number): string {
  if (typeof value === "number")
    return String(Number(value.toPrecision(15)))
      .toUpperCase()
      .padStart(20);
  // Cut before quotes are doubled, so that no cut can split a pair of them.
  let text = ascii(value);
  while (text.replaceAll("'", "''").length > CARD_LENGTH - 12) text = text.slice(0, -1);
  return `'${text.replaceAll("'", "''").padEnd(8)}'`.padEnd(20);
}

/** A FITS date, which is in UTC unless it names a zone. */
export function parseDate(text: string | undefined): Date | undefined {
  const [, day, time = "T00:00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d:\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?$/.exec(text?.trim() ?? "") ?? [];
  const date = new Date(`${day}${time}${zone}`);
  return Number.isNaN(date.getTime()) ? undefined : date;
}

/** The cards of a FITS header. Changing one gives a new header, and keeps every other card as it was written. */
export class Header {
  constructor(readonly cards: readonly string[]) {}

  /** A string's content, or any other value as it is written. */
  text(key: string): string | undefined {
    for (const name of [key, ...(Object.hasOwn(SYNONYMS, key) ? (SYNONYMS[key] ?? []) : [])]) {
      const card = this.cards.find((card) => card.includes(name) && keywordOf(card) === name);
      const [, quoted, bare] = /=\s*(?:'((?:[^']|'')*)'?|([^/]*))/.exec(card ?? "") ?? [];
      const value = (quoted?.replaceAll("''", "'") ?? bare)?.trim();
      if (value) return value;
    }
    return undefined;
  }

  /** A value as its card has it, with a string's quotes and padding. */
  written(key: string): string | undefined {
    const card = this.cards.find((card) => keywordOf(card) === key);
    return /=\s*('(?:[^']|'')*'?|[^/]*)/.exec(card ?? "")?.[1]?.trim();
  }

  number(key: string): number | undefined {
    const value = Number(this.text(key)?.replace(/d/i, "e"));
    return Number.isFinite(value) ? value : undefined;
  }

  with(key: string, value: string | number, comment?: string): Header {
    const card = `${key.padEnd(8)}= ${formatValue(value)}${comment ? ` / ${comment}` : ""}`.slice(0, CARD_LENGTH);
    const index = this.cards.findIndex((other) => keywordOf(other) === key);
    const others = this.without(key).cards;
    return new Header(others.toSpliced(index < 0 ? others.length : index, 0, card.trimEnd()));
  }

  without(...keys: string[]): Header {
    return new Header(this.cards.filter((card) => !keys.includes(keywordOf(card))));
  }

  withHistory(text: string): Header {
    const parts = ascii(text).match(/\S.{0,71}(?=\s|$)|\S{1,72}/g) ?? [];
    return new Header([...this.cards, ...parts.map((part) => `HISTORY ${part}`)]);
  }
}
