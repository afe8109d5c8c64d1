/** How long a loop may hold the event loop, in milliseconds. It leaves room to answer `ping` within 100. */
const MAX_BUSY_MS = 20;

let lastYield = 0;

/** Yields to the event loop if it has been held for long, so that `ping` and `cancel` get in. Call it in loops over frames. */
export async function breathe(signal?: AbortSignal): Promise<void> {
  if (performance.now() - lastYield < MAX_BUSY_MS) return;
  // The first may run in this turn of the loop, before any input is read.
  await new Promise(setImmediate);
  await new Promise(setImmediate);
  lastYield = performance.now();
  signal?.throwIfAborted();
}

/** Like `Array.map`, but it calls `breathe` before each item, and at the end. */
export async function mapBreathing<T, U>(
  items: T[],
  signal: AbortSignal | undefined,
  each: (item: T, index: number) => U,
): Promise<U[]> {
  const results: U[] = [];
  for (const [index, item] of items.entries()) {
    await breathe(signal);
    results.push(each(item, index));
  }
  await breathe(signal);
  return results;
}
