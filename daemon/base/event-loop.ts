/**
 * How long a loop may hold the event loop, in milliseconds. `ping` must be answered within 100, also when a step that
 * cannot yield or a garbage collection follows.
 */
const MAX_BUSY_MS = 5;

let lastYield = 0;

/** Yields to the event loop if it has been held for long, so that `ping` and `cancel` get in. Call it in loops over frames. */
export async function yieldIfBusy(signal?: AbortSignal): Promise<void> {
  if (performance.now() - lastYield < MAX_BUSY_MS) return;
  // The first may run in this turn of the loop, before any input is read.
  await new Promise(setImmediate);
  await new Promise(setImmediate);
  lastYield = performance.now();
  signal?.throwIfAborted();
}

/** Like `Array.map`, but it calls `yieldIfBusy` before each item, and at the end. */
export async function mapYielding<T, U>(
  items: T[],
  signal: AbortSignal | undefined,
  each: (item: T, index: number) => U,
): Promise<U[]> {
  const results: U[] = [];
  for (const [index, item] of items.entries()) {
    await yieldIfBusy(signal);
    results.push(each(item, index));
  }
  await yieldIfBusy(signal);
  return results;
}
