// The recipes of files that this run has written, which are quicker to compute again than to read.
import type { Recipe } from "../base/core-types.js";
import type { Frame } from "../model/frame.js";
import { fileIdentity } from "./files/identity.js";

/** Files. It bounds the memory of a daemon that runs for weeks. */
const MAX_REMEMBERED = 50_000;

export interface Shortcut {
  recipe: Recipe;
  /** The identity of each file that the recipe reads, from before the frame was written. */
  sources: Map<string, string | undefined>;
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
