// How a format and its hints are declared.
import type * as z from "zod";

/** What a word among the format hints does. Of two words that set one key, the later wins. */
export interface Hint {
  word: string;
  key: string;
  /** The key's value, or the schema of the next word, which gives it. */
  value: string | z.ZodType<number | string, string>;
}

/** A file format, and the hints that it takes for reading and for writing. */
export interface ImageFormat {
  /** As the core and the log name it. */
  name: string;
  /** In lower case, with the dot. */
  extensions: string[];
  /** Whether cameras and capture programs write their exposures so. A watched folder gives only these. */
  captured?: boolean;
  hints?: { in?: Hint[]; out?: Hint[] };
}

/** Words that each give `key` a value. */
export function oneOf(key: string, values: Record<string, string>): Hint[] {
  return Object.entries(values).map(([word, value]) => ({ word, key, value }));
}

/** `word` and `no-word`, which set the key `word` to "true" and "false". */
export function onOrOff(word: string): Hint[] {
  return oneOf(word, { [word]: "true", [`no-${word}`]: "false" });
}

/** `word VALUE`, which sets the key `word`. */
export function valued(word: string, value: z.ZodType<number | string, string>): Hint {
  return { word, key: word, value };
}
