// Outside lean mode, the recipes of files that this run has written are remembered. A debayered frame is six times the
// size of its original, and computing its pixels again is quicker than reading them. They are the same to the bit.
import { realpathSync, statSync } from "node:fs";
import type { Frame } from "../../model/frame.js";
import { fileIdentity } from "../../runtime/files/identity.js";
import type { Shortcut } from "../../runtime/shortcuts.js";
import { recipeAsStored } from "./as-stored.js";
import { withPaths } from "./inputs.js";

/** The largest original, as a share of the frame's size, that is quicker to compute from: half, and room for a header. */
const MAX_ORIGINAL_SHARE = 0.55;
/** The same for a frame that must also be warped again. */
const MAX_ORIGINAL_SHARE_WARPED = 0.2;

/** Whether computing the frame from its original is quicker than reading its own file would be. */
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
