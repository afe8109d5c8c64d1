// The text of FITS cards (the FITS standard, section 4, and the HIERARCH convention).

export const CARD_LENGTH = 80;
export const PLAIN_KEYWORD = /^[A-Z0-9_-]{1,8}$/;

/** A card's keyword, which for a HIERARCH card is the long name. */
export function keywordOf(card: string): string {
  if (card.startsWith("HIERARCH ")) return card.slice(9).split("=")[0]?.trim() || "HIERARCH";
  // Some programs put the `=` right after a short keyword.
  const equals = card.indexOf("=");
  return card.slice(0, equals >= 0 && equals < 8 ? equals : 8).trim();
}

/** A header holds only printable ASCII, so any other character becomes a question mark. */
export function ascii(text: string): string {
  return text.replace(/[^ -~]/g, "?");
}

function startOf(key: string): string {
  return PLAIN_KEYWORD.test(key) ? `${key.padEnd(8)}= ` : `HIERARCH ${key} = `;
}

/** A card whose value is written as it is given. A comment is cut to fit. */
export function bareCard(key: string, value: string, comment?: string): string {
  const card = startOf(key) + (PLAIN_KEYWORD.test(key) && !value.startsWith("'") ? value.padStart(20) : value);
  return (comment ? `${card.padEnd(30)} / ${ascii(comment)}` : card).slice(0, CARD_LENGTH).trimEnd();
}

/** One card, or for a long text one and its CONTINUE cards. */
export function stringCards(key: string, text: string, comment?: string): string[] {
  const quoted = ascii(text).replaceAll("'", "''");
  const room = CARD_LENGTH - startOf(key).length - 2;
  if (quoted.length <= room) return [bareCard(key, `'${quoted.padEnd(Math.min(8, room))}'`, comment)];
  const parts = [""];
  // No cut may split a pair of quotes.
  for (const [letter] of quoted.matchAll(/''|./g)) {
    const last = parts.pop() ?? "";
    const fits = last.length + letter.length < (parts.length === 0 ? room : CARD_LENGTH - 12);
    parts.push(...(fits ? [last + letter] : [last, letter]));
  }
  return parts.map((part, index) => {
    const end = index < parts.length - 1 ? "&'" : `'${comment ? ` / ${ascii(comment)}` : ""}`;
    return `${index === 0 ? startOf(key) : "CONTINUE  "}'${part}${end}`.slice(0, CARD_LENGTH);
  });
}

/** HISTORY or COMMENT cards, broken between words. */
export function commentaryCards(key: string, text: string): string[] {
  return (ascii(text).match(/\S.{0,71}(?=\s|$)|\S{1,72}/g) ?? []).map((part) => `${key} ${part}`);
}

/** How many cards the one at `index` takes, with its CONTINUE cards. */
export function extent(cards: readonly string[], index: number): number {
  let end = index + 1;
  while (cards[end]?.startsWith("CONTINUE")) end++;
  return end - index;
}

/** The keyword and value of each card that has a value, in order. */
export function valuedCards(cards: readonly string[]): ({ key: string } & ReturnType<typeof valueAt>)[] {
  return cards.flatMap((card, index) => {
    const hasValue = card.startsWith("HIERARCH ") ? card.includes("=") : card.slice(0, 9).includes("=");
    const key = keywordOf(card);
    return hasValue && !["", "COMMENT", "HISTORY"].includes(key) ? [{ key, ...valueAt(cards, index) }] : [];
  });
}

/** The value of the card at `index`: a string's whole content, or anything else as it is written. */
export function valueAt(cards: readonly string[], index: number): { text: string; quoted: boolean; comment: string } {
  const [, string, bare = "", rest = ""] = /=\s*(?:'((?:[^']|'')*)'?|([^/]*))(.*)/.exec(cards[index] ?? "") ?? [];
  let text = string;
  let comment = rest;
  for (const card of cards.slice(index + 1, index + extent(cards, index))) {
    const [, more, after = ""] = /^CONTINUE\s*'((?:[^']|'')*)'?(.*)/.exec(card) ?? [];
    if (more === undefined || !text?.trimEnd().endsWith("&")) break;
    text = text.trimEnd().slice(0, -1) + more;
    comment = after;
  }
  const value = (text?.replaceAll("''", "'") ?? bare).trim();
  return { text: value, quoted: text !== undefined, comment: comment.replace(/^\s*\/?/, "").trim() };
}
