import { bareCard, commentaryCards, extent, keywordOf, stringCards, valueAt } from "./cards.js";
import { parseValue } from "./numerals.js";

/** Other spellings that capture programs use. */
const SYNONYMS: Record<string, string[]> = {
  EXPTIME: ["EXPOSURE", "EXP"],
  "DATE-OBS": ["DATE-BEG", "DATE_OBS"],
  "TIME-OBS": ["UT-START", "TIME-BEG", "UT"],
  OFFSET: ["BLKLEVEL"],
  "CCD-TEMP": ["CCD_TEMP", "CCDTEMP", "TEMPERAT", "CAMTCCD"],
  "SET-TEMP": ["SET_TEMP"],
  XPIXSZ: ["XPIXELSZ", "PIXSIZE1", "PIXSIZEX", "XPIXSIZE"],
  YPIXSZ: ["YPIXELSZ", "PIXSIZE2", "PIXSIZEY", "YPIXSIZE"],
  XBINNING: ["BINX", "CCDXBIN"],
  YBINNING: ["BINY", "CCDYBIN"],
  FOCALLEN: ["FOCAL"],
  IMAGETYP: ["FRAMETYP", "FRAME"],
  SITELAT: ["SITE-LAT", "OBSLAT", "LAT-OBS"],
  SITELONG: ["SITE-LON", "OBSLONG", "LONG-OBS"],
  FILTER: ["FILT-1"],
  STACKCNT: ["NCOMBINE"],
  CVF: ["EGAIN"],
  FOCPOS: ["FOCUSPOS"],
  FOCTEMP: ["FOCUSTEM"],
  CENTALT: ["OBJCTALT"],
  CENTAZ: ["OBJCTAZ"],
  RA: ["RA_D"],
  DEC: ["DEC_D"],
};

function spellingsOf(key: string): string[] {
  return [key, ...(Object.hasOwn(SYNONYMS, key) ? (SYNONYMS[key] ?? []) : [])];
}

/** `DD/MM/YY` as `YYYY-MM-DD`. The standard puts it in the 1900s, but programs go on writing it. */
function withFullYear(text: string): string {
  return text.replace(
    /^(\d\d)\/(\d\d)\/(\d\d)$/,
    (_, day: string, month: string, year: string) => `${year < "50" ? 20 : 19}${year}-${month}-${day}`,
  );
}

/** Reads a FITS date, which is in UTC unless it names a zone. */
export function parseDate(text: string | undefined): Date | undefined {
  const [, day, time = "00:00:00", zone = "Z"] =
    /^(\d{4}[-/]\d\d[-/]\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?))? ?(Z|[+-]\d\d:?\d\d)?$/.exec(
      withFullYear(text?.trim() ?? ""),
    ) ?? [];
  const date = new Date(`${day?.replaceAll("/", "-")}T${time.replace(",", ".")}${zone}`);
  return Number.isNaN(date.getTime()) ? undefined : date;
}

/** The cards of a FITS header. Changing one gives a new header, and keeps every other card as it was written. */
export class Header {
  constructor(readonly cards: readonly string[]) {}

  /** Of two cards with one keyword, the first counts. */
  indexOf(key: string): number {
    return this.cards.findIndex((card) => card.includes(key) && keywordOf(card) === key);
  }

  /** A string's content, or any other value as it is written. `DATE-OBS` takes in a time that has its own card. */
  text(key: string): string | undefined {
    for (const name of spellingsOf(key)) {
      const index = this.indexOf(name);
      const value = index < 0 ? "" : valueAt(this.cards, index).text;
      if (value) return key === "DATE-OBS" ? this.withTime(value) : value;
    }
    return undefined;
  }

  private withTime(date: string): string {
    const time = date.length <= 10 ? /^\d\d:\d\d:\d\d([.,]\d+)?$/.exec(this.text("TIME-OBS") ?? "")?.[0] : undefined;
    return time ? `${withFullYear(date)}T${time}` : date;
  }

  /** A value as its card has it, with a string's quotes and padding. */
  written(key: string): string | undefined {
    const index = this.indexOf(key);
    if (index >= 0 && extent(this.cards, index) > 1)
      return `'${valueAt(this.cards, index).text.replaceAll("'", "''")}'`;
    return /=\s*('(?:[^']|'')*'?|[^/]*)/.exec(this.cards[index] ?? "")?.[1]?.trim();
  }

  /** The first spelling of `key` that holds a number, bare or as text. */
  number(key: string): number | undefined {
    for (const name of spellingsOf(key)) {
      const index = this.indexOf(name);
      const value = index < 0 ? undefined : parseValue(key, valueAt(this.cards, index).text);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  /** Sets a keyword, in the place of its card if there is one. */
  with(key: string, value: string | number, comment?: string): Header {
    if (typeof value === "string") return this.withCards(key, stringCards(key, value, comment));
    return this.withCards(key, [bareCard(key, String(Number(value.toPrecision(15))).toUpperCase(), comment)]);
  }

  /** Puts `cards` where those of `key` are, or else at the end. */
  withCards(key: string, cards: string[]): Header {
    const index = this.indexOf(key);
    return new Header(index < 0 ? [...this.cards, ...cards] : this.without(key).cards.toSpliced(index, 0, ...cards));
  }

  /** Without the other spellings of `key`, from which saving would bring it back. */
  withoutSynonyms(key: string): Header {
    return this.without(...spellingsOf(key).slice(1));
  }

  /** Removes the cards of these keywords, with their CONTINUE cards. */
  without(...keys: string[]): Header {
    const kept: string[] = [];
    let dropping = false;
    for (const card of this.cards) {
      if (!card.startsWith("CONTINUE")) dropping = keys.includes(keywordOf(card));
      if (!dropping) kept.push(card);
    }
    return new Header(kept);
  }

  withHistory(text: string): Header {
    return new Header([...this.cards, ...commentaryCards("HISTORY", text)]);
  }
}
