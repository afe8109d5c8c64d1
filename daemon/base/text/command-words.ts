import { splitWords } from "../../../protocol/words.js";

/** A whole word. The group is set if it is an option whose value is in quotes. */
const WORD = /(-[\w-]+=)(?:"[^"]*"|'[^']*')(?![^ \t])|"[^"]*"?|'[^']*'?|[^ \t]+/g;

/** The words of a command. Beyond the protocol's rule, `-out="my work"` is one word, as it is in a shell. */
export function commandWords(line: string): string[] {
  return [...line.matchAll(WORD)].flatMap(([word, option]) => (option === undefined ? splitWords(word) : [word]));
}
