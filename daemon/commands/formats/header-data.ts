// The keywords of a FITS header, as data.
import * as z from "zod";
import { NUMBER } from "../../base/numbers.js";
import { valuedCards } from "../../model/headers/cards.js";
import type { Header } from "../../model/headers/header.js";

type KeywordValue = string | number | boolean | null;

export const keywordsField = z
  .record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.null()]))
  .describe("The value of each keyword, by its name, in the type that its card has. Null if it has none");

function typedValue(text: string, quoted: boolean): KeywordValue {
  if (quoted) return text;
  if (text === "") return null;
  if (text === "T" || text === "F") return text === "T";
  // FITS marks the exponent of a double with a D.
  const numeral = text.replace(/d/i, "e");
  return NUMBER.test(numeral) && Number.isFinite(Number(numeral)) ? Number(numeral) : text;
}

/** Of two cards with one keyword, the first counts. */
export function keywordValues({ cards }: Header): Record<string, KeywordValue> {
  const values = new Map<string, KeywordValue>();
  for (const { key, text, quoted } of valuedCards(cards))
    if (!values.has(key)) values.set(key, typedValue(text, quoted));
  return Object.fromEntries(values);
}
