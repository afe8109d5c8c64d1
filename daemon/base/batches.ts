// Work on many files at once, where one bad file must not fail the others.
import { errorKind, isSystemError, present, UserError } from "./errors.js";

/** Whether an input is at fault, and neither a cancel, a lack of memory nor a bug in the daemon. */
function isFaultOfInput(error: unknown): error is Error {
  const isKnown = error instanceof UserError || isSystemError(error);
  return isKnown && !["cancelled", "out_of_memory"].includes(errorKind(error));
}

/** The result of some work, or its error if an input is at fault. */
export async function orFault<T>(work: Promise<T>): Promise<T | Error> {
  try {
    return await work;
  } catch (error) {
    if (isFaultOfInput(error)) return error;
    throw error;
  }
}

/** Gives each item's result or error. `work` gets all items in one call, and halves of them if that fails. */
export async function eachOrFault<T, U>(items: T[], work: (items: T[]) => Promise<U[]>): Promise<(U | Error)[]> {
  if (items.length === 0) return [];
  const results = await orFault(work(items));
  if (!(results instanceof Error)) return results;
  if (items.length === 1) return [results];
  const half = items.length >> 1;
  return [...(await eachOrFault(items.slice(0, half), work)), ...(await eachOrFault(items.slice(half), work))];
}

/** The items in runs of at most `size`. */
export function inBatches<T>(items: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, run) => items.slice(run * size, (run + 1) * size));
}

/** At most `limit` of the items, spread evenly over the list. */
export function spreadOver<T>(items: T[], limit: number): T[] {
  const length = Math.min(items.length, limit);
  return Array.from({ length }, (_, index) => present(items[Math.floor((index * items.length) / length)]));
}

/** The items that share each key, in the order in which the keys first appear. */
export function groupedBy<T>(items: T[], keyOf: (item: T) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key) ?? [];
    group.push(item);
    groups.set(key, group);
  }
  return [...groups.values()];
}
