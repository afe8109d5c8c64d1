// Keeps a page from taking the stacking's time when frames come faster than pictures can be drawn.
import type { Shown } from "../messages.js";
import type { Stage } from "./stage.js";

/** After a picture, the page waits this many times as long as that took before it asks for a newer one. */
const REST_FACTOR = 4;
const MAX_REST_MS = 15_000;

export class Pace {
  private held: Shown | undefined;
  private restEndMs: number | undefined;
  private timer: number | undefined;

  constructor(
    private readonly stage: Stage,
    private readonly rested: () => void,
  ) {}

  /** The version of `newest` to show for now. Another picture, or one that no longer grows, is shown at once. */
  admit(newest: Shown | undefined, isGrowing: boolean): Shown | undefined {
    const { held, stage } = this;
    clearTimeout(this.timer);
    if (held && stage.has(held.version)) {
      this.restEndMs ??= performance.now() + Math.min(REST_FACTOR * stage.costMs, MAX_REST_MS);
    }
    if (newest?.version === held?.version) return newest;
    const restMs = (this.restEndMs ?? 0) - performance.now();
    const isSamePicture = newest?.id === held?.id && newest?.width === held?.width && newest?.height === held?.height;
    // A picture that is still on its way calls the page when it has come.
    if (isGrowing && isSamePicture && (this.restEndMs === undefined || restMs > 0)) {
      if (restMs > 0) this.timer = window.setTimeout(this.rested, restMs);
      return held;
    }
    this.held = newest;
    this.restEndMs = undefined;
    return newest;
  }
}
