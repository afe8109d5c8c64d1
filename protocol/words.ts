const WORD = /"([^"]*)"?|'([^']*)'?|([^ \t]+)/g;

/** Splits at blanks. A quote counts only as a word's first character, and runs to the next of its kind. */
export function splitWords(line: string): string[] {
  return Array.from(line.matchAll(WORD), (match) => match[1] ?? match[2] ?? match[0]);
}

/** Spells `word` so that {@link splitWords} gives it back. */
export function quoteWord(word: string): string {
  if (/[\r\n]/.test(word)) throw new Error(`A word cannot hold a line break: ${JSON.stringify(word)}`);
  if (/^[^ \t"'][^ \t]*$/.test(word)) return word;
  if (!word.includes('"')) return `"${word}"`;
  if (!word.includes("'")) return `'${word}'`;
  throw new Error(`A word that needs quotes cannot hold both kinds: ${word}`);
}

/** Blank lines and comments are no commands, and get no answer. */
export function isCommand(line: string): boolean {
  return !/^\s*(#|$)/.test(line);
}

/** `@42 findstar` has the tag `42`. An `@` word with no command after it is no tag. */
export function splitTag(line: string): { tag?: string; text: string } {
  const [prefix, tag] = /^@(\S+)[ \t]+(?=[^\s#])/.exec(line) ?? [];
  return prefix ? { tag, text: line.slice(prefix.length) } : { text: line };
}
