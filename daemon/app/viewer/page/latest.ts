import { sleep, visible } from "./dom.js";

const PAUSE_MS = 120;
const RETRY_MS = 1500;

/** Keeps up with a wish that may change faster than it can be met: one request at a time, always for the newest. */
export class Latest<Wish> {
  private met: string | undefined;
  private busy = false;

  constructor(
    private readonly wish: () => Wish | undefined,
    private readonly meet: (wish: Wish) => Promise<void>,
  ) {}

  check(): void {
    if (!this.busy) void this.catchUp();
  }

  private async catchUp(): Promise<void> {
    this.busy = true;
    for (;;) {
      await visible();
      const wish = this.wish();
      if (wish === undefined || JSON.stringify(wish) === this.met) break;
      try {
        await this.meet(wish);
        this.met = JSON.stringify(wish);
        await sleep(PAUSE_MS);
      } catch {
        await sleep(RETRY_MS);
      }
    }
    this.busy = false;
  }
}
