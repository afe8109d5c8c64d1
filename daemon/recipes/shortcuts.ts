// Outside lean mode, the recipes of files that this run has written are remembered. A debayered frame is six times the
// size of its original, and computing its pixels again is quicker than reading them. They are the same to the bit.
import { realpathSync, statSync } from "node:fs";
import type { Recipe } from "../core/index.js";
import { fileIdentity } from "../files/identity.js";
import type { Frame } from "../frames/frame.js";
import { recipeAsStored } from "./as-stored.js";
import { withPaths } from "./inputs.js";

/** Files. It bounds the memory of a daemon that runs for weeks. */
const MAX_REMEMBERED = 50_000;
/** The largest original, as a share of the frame's size, that is quicker to compute from: half, and room for a header. */
const MAX_ORIGINAL_SHARE = 0.55;
/** The same for a frame that must also be warped again. */
const MAX_ORIGINAL_SHARE_WARPED = 0.2;

export interface Shortcut {
  recipe: Recipe;
  /** The identity of each file that the recipe reads, from before the frame was written. */
  sources: Map<string, string | undefined>;
}

export function isQuickerToCompute({ recipe: { source, steps }, width, height, channels, bits }: Frame): boolean {
  const originalBytes = source.kind === "file" ? statSync(source.path, { throwIfNoEntry: false })?.size : undefined;
  const share = steps.some(({ kind }) => kind === "warp") ? MAX_ORIGINAL_SHARE_WARPED : MAX_ORIGINAL_SHARE;
  return originalBytes !== undefined && originalBytes <= share * width * height * channels * (bits / 8);
}

/** Notes what the frame's sources are now. Call it before the frame is written. */
export function shortcutTo(frame: Frame): Shortcut {
  const sources: Shortcut["sources"] = new Map();
  const recipe = withPaths(recipeAsStored(frame), (path) => {
    const real = realpathSync.native(path);
    sources.set(real, fileIdentity(real));
    return real;
  });
  return { recipe, sources };
}

export class Shortcuts {
  private readonly byIdentity = new Map<string, Shortcut>();

  /** The file must have its final name, as a rename changes its identity. */
  remember(path: string, shortcut: Shortcut): void {
    if (this.byIdentity.size >= MAX_REMEMBERED) this.byIdentity.clear();
    const identity = fileIdentity(path);
    if (identity !== undefined) this.byIdentity.set(identity, shortcut);
  }

  /** A frame fresh from its file, with the remembered recipe in the file's place if nothing has changed since. */
  take<Opened extends Frame>(frame: Opened): Opened {
    const { source, steps } = frame.recipe;
    if (this.byIdentity.size === 0 || source.kind !== "file") return frame;
    // A recipe gives the values of the file as it was written, and not on another scale.
    const isReadPlainly = !source.hints && source.fullScale === (frame.bits === 32 ? 1 : 2 ** frame.bits - 1);
    const known = isReadPlainly ? this.byIdentity.get(fileIdentity(source.path) ?? "") : undefined;
    if (!known || [...known.sources].some(([path, identity]) => fileIdentity(path) !== identity)) return frame;
    // Hints may have added steps to the file's pixels.
    return { ...frame, recipe: { source: known.recipe.source, steps: [...known.recipe.steps, ...steps] } };
  }
}
