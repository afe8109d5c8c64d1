// The names of filters, which every program and every user spells differently.
import type { Header } from "../../model/headers/header.js";

/** The other spellings of the usual filters, in lower case and without punctuation. */
const SPELLINGS: Record<string, string[]> = {
  L: ["lum", "luminance"],
  R: ["red"],
  G: ["green"],
  B: ["blue"],
  Ha: ["h", "halpha", "hα"],
  OIII: ["o", "o3"],
  SII: ["s", "s2"],
};
/** Filters that file names and folders may name, beside the usual ones. */
const OTHER_FILTERS = ["hb", "nii", "ircut", "uvir", "lp", "clear", "duoband", "dualband", "lenhance", "lextreme"];
/** What programs write where there is no filter. Some write a colour pattern. */
const NO_FILTER = /^(|none|nofilter|unknown|na|empty|rggb|bggr|grbg|gbrg)$/;
const FILTER_KEYWORDS = ["FILTER", "FILTNAM", "FILTNAME", "FILTER1"];

function plain(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}']/gu, "");
}

function usualName(name: string): string | undefined {
  const spelling = plain(name);
  return Object.keys(SPELLINGS).find((usual) => plain(usual) === spelling || SPELLINGS[usual]?.includes(spelling));
}

/** The same for all spellings of one filter. */
export function filterKey(name: string): string {
  return usualName(name) ?? plain(name);
}

/** The filter that a header names. */
export function filterOf(header: Header): string | undefined {
  const name = FILTER_KEYWORDS.map((keyword) => header.text(keyword)?.trim()).find(Boolean);
  return name === undefined || NO_FILTER.test(plain(name)) ? undefined : name;
}

/** Whether a part of a file's or folder's name is a filter. A single letter counts only as a capital. */
export function isFilterName(word: string): boolean {
  if (word.length === 1 && word !== word.toUpperCase()) return false;
  return usualName(word) !== undefined || OTHER_FILTERS.includes(plain(word));
}
