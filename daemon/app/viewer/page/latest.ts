import { Refused, sleep, visible } from "./dom.js";

const PAUSE_MS = 30;
const RETRY_MS = 1000;
/** The picture has just gone or been replaced, or the daemon is busy. */
const PASSING_STATUSES = [404, 503];

/** Keeps up with a wish that may change faster than it can be met: one request at a time, always for the newest. */
export class Latest<Wish> {
  isPaused = false;
  /** Why the daemon would not meet the last wish. Asking again would only give the same answer. */
  refusal: string | undefined;
  private met: string | undefined;
  private busy = false;

  constructor(
    private readonly wish: () => Wish | undefined,
    private readonly meet: (wish: Wish) => Promise<void>,
    private readonly onRefusalChange?: () => void,
  ) {}

  check(): void {
    if (!this.busy) void this.catchUp();
  }

  private async catchUp(): Promise<void> {
    this.busy = true;
    for (;;) {
      await visible();
      const wish = this.wish();
      if (wish === undefined) this.met = undefined;
      if (wish === undefined || this.isPaused || JSON.stringify(wish) === this.met) break;
      try {
        await this.meet(wish);
        this.settle(wish, undefined);
        await sleep(PAUSE_MS);
      } catch (error) {
        if (error instanceof Refused && !PASSING_STATUSES.includes(error.status)) this.settle(wish, error.message);
        else await sleep(RETRY_MS);
      }
    }
    this.busy = false;
  }

  private settle(wish: Wish, refusal: string | undefined): void {
    this.met = JSON.stringify(wish);
    if (refusal === this.refusal) return;
    this.refusal = refusal;
    this.onRefusalChange?.();
  }
}
