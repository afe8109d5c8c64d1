// Mends the slightly illegal cards that capture programs write, so that strict readers take our files.
import { bareCard, commentaryCards, extent, keywordOf, PLAIN_KEYWORD, stringCards, valueAt } from "./cards.js";
import { parseDate, type Header } from "./header.js";
import { parseReal } from "./numerals.js";

const REAL = String.raw`[+-]?(?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d+)?`;
/** A value that is written without quotes: a number, T or F. */
export const BARE_VALUE = new RegExp(String.raw`^(?:${REAL}|[TF])$`);
const LEGAL_VALUE = new RegExp(String.raw`^= +(?:'(?:[^']|'')*'|${REAL}|[TF]|\( *${REAL} *, *${REAL} *\))? *(?:/.*)?$`);
const COMMENTARY = /^(?:COMMENT |HISTORY | {8}|HIERARCH |COMMENT$|HISTORY$|$)/;
const LEGAL_DATE = /^\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?)?$/;
/** Reserved keywords, whose values the standard gives a type. */
const TEXT_KEYWORDS =
  /^(OBJECT|ORIGIN|TELESCOP|INSTRUME|OBSERVER|AUTHOR|REFERENC|BUNIT|RADESYS|RADECSYS|C(TYPE|UNIT)\d)$/;
const NUMBER_KEYWORDS = /^(EQUINOX|EPOCH|MJD-OBS|(CRVAL|CRPIX|CDELT|CROTA)\d|(CD|PC|PV)\d_\d+)$/;

/** The card at `index` and its CONTINUE cards, in a legal form. */
function mended(header: Header, index: number, key: string): string[] {
  const original = header.cards.slice(index, index + extent(header.cards, index));
  const card = original[0] ?? "";
  const legal = card.startsWith(key.padEnd(8)) && LEGAL_VALUE.test(card.slice(8));
  const isDate = key.startsWith("DATE");
  const isText = TEXT_KEYWORDS.test(key);
  const isNumber = NUMBER_KEYWORDS.test(key);
  if (legal && !isDate && !isText && !isNumber) return original;

  const { text, quoted, comment } = valueAt(header.cards, index);
  const bare = BARE_VALUE.test(text.toUpperCase());
  if (isDate && !LEGAL_DATE.test(text)) {
    const date = parseDate(header.text(key) ?? text)?.toISOString();
    const timed = (header.text(key) ?? text).includes(":");
    return date ? stringCards(key, date.slice(0, timed ? -1 : 10), comment) : commentaryCards("COMMENT", card);
  }
  // A number with a decimal comma stays a number.
  const real = !bare && !isDate && !isText && (isNumber || !quoted) ? parseReal(text) : undefined;
  if (real !== undefined) return [bareCard(key, String(real).toUpperCase(), comment)];
  if (isNumber && !bare) return commentaryCards("COMMENT", card);
  const asString = isDate || isText || (!isNumber && (quoted || !bare));
  if (legal && asString === quoted) return original;
  return asString ? stringCards(key, text, comment) : [bareCard(key, text.toUpperCase(), comment)];
}

/** Legal cards stay as they are. What cannot be mended, or contradicts an earlier card, is kept as a comment. */
export function conformingCards(header: Header): string[] {
  const result: string[] = [];
  const seen = new Map<string, string>();
  const { cards } = header;
  for (let index = 0; index < cards.length; index += extent(cards, index)) {
    const card = cards[index] ?? "";
    const key = keywordOf(card).toUpperCase();
    const original = cards.slice(index, index + extent(cards, index));
    const valued = PLAIN_KEYWORD.test(key) && card.slice(0, 9).includes("=");
    if (COMMENTARY.test(card)) result.push(...original);
    else if (valued && !seen.has(key)) result.push(...mended(header, index, key));
    else if (seen.get(key) !== card) result.push(...original.flatMap((each) => commentaryCards("COMMENT", each)));
    if (valued && !seen.has(key)) seen.set(key, card);
  }
  if (!seen.has("LONGSTRN") && result.some((card) => card.startsWith("CONTINUE")))
    result.push(...stringCards("LONGSTRN", "OGIP 1.0", "Long strings go on in CONTINUE cards"));
  return result;
}
