// Format hints: words that tune how files are read and written. Each format takes those that it knows.
import { UserError } from "../../base/errors.js";
import { text } from "../../base/schemas.js";
import type { Direction, Hints, HintsByFormat } from "../../model/hints.js";
import type { Logger, Task } from "../../runtime/task.js";
import { FORMATS } from "./table.js";

/** The option `-hints=`. */
export const hintsOption = text.describe("WORDS").optional();

function parse(direction: Direction, line: string, logger: Logger): HintsByFormat {
  const words = line.split(/\s+/).filter(Boolean);
  const result: HintsByFormat = {};
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const lower = word.toLowerCase();
    const meanings = FORMATS.flatMap(({ name, hints }) =>
      (hints?.[direction] ?? []).filter((hint) => hint.word === lower).map((hint) => ({ name, ...hint })),
    );
    if (meanings.length === 0) logger.log(`Warning: no format knows the ${direction}put hint '${word}'`);
    const next = meanings.some(({ value }) => typeof value !== "string") ? words.shift() : undefined;
    for (const { name, key, value } of meanings) {
      const given = typeof value === "string" ? { data: value, error: undefined } : value.safeParse(next);
      if (given.error)
        throw new UserError(`The hint ${word} ${given.error.issues[0]?.message}${next ? `, not '${next}'` : ""}`, {
          kind: "bad_argument",
        });
      result[name] = { ...result[name], [key]: String(given.data) };
    }
  }
  return result;
}

function mergeHints(...layers: (HintsByFormat | undefined)[]): HintsByFormat {
  const result: HintsByFormat = {};
  for (const [name, hints] of layers.flatMap((layer) => Object.entries(layer ?? {})))
    result[name] = { ...result[name], ...hints };
  return result;
}

/** Replaces the hints of the run. */
export function setHints(direction: Direction, words: string, task: Task): void {
  task.hints.ofRun[direction] = parse(direction, words, task);
}

/** Lays the words of `-hints=` over those of the run, for the rest of this command. */
export function useHints(direction: Direction, words: string | undefined, task: Task): void {
  if (words !== undefined) task.hints.ofCommand[direction] = parse(direction, words, task);
}

/** The command's own hints, over those of the run unless `withRun` is false. */
export function currentHints(direction: Direction, task: Task, withRun = true): HintsByFormat {
  return mergeHints(withRun ? task.hints.ofRun[direction] : undefined, task.hints.ofCommand[direction]);
}

/** What a writer of this format is to do. `words` are those of its command's `-hints=`. */
export function outputHints(format: string, task: Task, words?: string): Hints {
  useHints("out", words, task);
  return currentHints("out", task)[format] ?? {};
}
