// Keeps the FIFOs and the socket there for weeks, in a folder such as /tmp that is cleaned now and then.
import { errorText } from "../../base/errors.js";

/**
 * How often a file is looked for. It is made again when it is missed twice, so that a client that deletes the FIFOs
 * in order to start a daemon of its own gets there first.
 */
export const CHECK_MS = 700;
const TOUCH_MS = 3600e3;

export interface KeptFile {
  /** As a sentence starts with it. */
  readonly description: string;
  /** Whether the path still leads to the file that was claimed. */
  isInPlace(): boolean;
  /** Claims it again, in a new folder if that has gone too. */
  restore(): Promise<void>;
  /** Cleaners take what has been idle for days. */
  touch(): void;
}

/** Makes a file again that was deleted or replaced, and then calls `serve`. Gives the function that ends the upkeep. */
export function keepInPlace(file: KeptFile, notice: (text: string) => void, serve?: () => void): () => void {
  let misses = 0;
  let lastFailure = "";
  async function restore(): Promise<void> {
    try {
      await file.restore();
      serve?.();
      lastFailure = "";
      notice(`${file.description} was removed, and is served again`);
    } catch (error) {
      if (errorText(error) !== lastFailure) notice(`Warning: ${errorText(error)}`);
      lastFailure = errorText(error);
    }
  }
  function check(): void {
    misses = file.isInPlace() ? 0 : misses + 1;
    if (misses >= 2) void restore();
  }
  const timers = [setInterval(check, CHECK_MS), setInterval(() => file.touch(), TOUCH_MS)];
  return () => timers.forEach(clearInterval);
}
