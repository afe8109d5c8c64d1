// The pages that are open. The process gives them a last look before it ends.
import { setTimeout as sleep } from "node:timers/promises";
import { terminated } from "../cli/signals.js";

/** A page asks for the state every few seconds, so even on a busy machine one that is silent this long is gone. */
const GONE_MS = 15_000;
const LAST_LOOK_MS = 8000;
/** It is counted from the signal, so that the process is never killed for a page's sake. */
const LAST_LOOK_AFTER_SIGNAL_MS = 5000;

export class Watchers {
  /** By the name that each page has given itself. The timer forgets it. */
  private readonly pages = new Map<string, NodeJS.Timeout>();
  private readonly signalTimeIsUp = terminated().then(() => sleep(LAST_LOOK_AFTER_SIGNAL_MS));
  private allLeft: (() => void) | undefined;

  get isEmpty(): boolean {
    return this.pages.size === 0;
  }

  note(page: string): void {
    clearTimeout(this.pages.get(page));
    // A page that is fetching the last picture does not ask for the state meanwhile.
    const forget = (): void => void (this.allLeft ?? this.pages.delete(page));
    this.pages.set(page, setTimeout(forget, GONE_MS).unref());
  }

  leave(page: string): void {
    clearTimeout(this.pages.get(page));
    this.pages.delete(page);
    if (this.isEmpty) this.allLeft?.();
  }

  /** Settles when every page has left, or has had its time. */
  lastLook(): Promise<void> {
    return new Promise((resolve) => {
      if (this.isEmpty) return resolve();
      this.allLeft = resolve;
      setTimeout(resolve, LAST_LOOK_MS);
      void this.signalTimeIsUp.then(resolve);
    });
  }
}
