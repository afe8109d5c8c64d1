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

const IMMEDIATE_COMMANDS = ["ping", "cancel", "state", "subscribe"] as const;

export type ImmediateCommand = (typeof IMMEDIATE_COMMANDS)[number];

/** Which of the commands that bypass the queue has this name, in any case. They get no `starting` line. */
export function immediateCommand(name: string): ImmediateCommand | undefined {
  return IMMEDIATE_COMMANDS.find((command) => command === name.toLowerCase());
}

/**
 * A daemon that knows tags answers this line with the `result:` line of `state`, and no status. To an older daemon
 * and to Siril it is a comment, so a client can ask without side effects.
 */
export const PROBE_LINE = "#starpipe-state";
