const LONGEST_MS = 20;

let last = 0;

/** For loops over thousands of frames: now and then lets `ping` and `cancel` in. */
export async function breathe(signal?: AbortSignal): Promise<void> {
  if (performance.now() - last < LONGEST_MS) return;
  await new Promise(setImmediate);
  last = performance.now();
  signal?.throwIfAborted();
}

export async function mapBreathing<T, U>(
  items: T[],
  signal: AbortSignal,
  each: (item: T, index: number) => U,
): Promise<U[]> {
  const results: U[] = [];
  for (const [index, item] of items.entries()) {
    await breathe(signal);
    results.push(each(item, index));
  }
  return results;
}
