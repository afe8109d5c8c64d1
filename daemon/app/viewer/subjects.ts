// The pictures that a session has to show.
import { attempt } from "../../base/errors.js";
import { sumOf } from "../../base/numbers.js";
import { safeFileName } from "../../base/text/file-names.js";
import { solutionOf } from "../../imaging/astrometry/field.js";
import { findOrientation } from "../../imaging/finishing/orientation.js";
import { stem, type Frame } from "../../model/frame.js";
import type { LiveColourView, LiveView } from "../../model/live-view.js";
import type { Shown } from "./messages.js";

export interface Subject {
  frame: Frame;
  shown: Shown;
  /** The file that the live session writes it to. */
  path?: string;
}

/** What a frame's header cannot tell. */
type Known = Pick<Shown, "id" | "kind" | "stacks"> & Partial<Pick<Shown, "name" | "filter" | "frames" | "exposure">>;

/** Describes each frame once, and gives it a version of its own. */
export class Subjects {
  private readonly described = new WeakMap<Frame, Shown>();
  private versions = 0;

  constructor(private readonly run: string) {}

  /** Compositions first, then the stacks, the newest frame and the loaded image. */
  list(live: LiveView | undefined, image: Frame | undefined): Subject[] {
    const loaded = image ? [this.subject(image, { id: "image", kind: "image", stacks: [] })] : [];
    if (!live) return loaded;
    const colours = live.colours.map((colour) => this.composition(colour, live));
    return [...colours, ...this.stacks(live), ...this.newest(live), ...loaded];
  }

  private stacks({ stacks, stack }: LiveView): Subject[] {
    // A session that is resuming has only the picture that it left on the disk.
    if (stack && stacks.length === 0) return [this.subject(stack, { id: "stack", kind: "stack", stacks: [] })];
    return stacks.flatMap(({ id, picture, path }) =>
      picture ? this.subject(picture, { id: `stack-${id}`, kind: "stack", stacks: [id] }, path) : [],
    );
  }

  private composition({ grid, palette, picture, path }: LiveColourView, live: LiveView): Subject {
    const parts = live.stacks.filter((stack) => stack.grid === grid && stack.filter);
    const known: Known = {
      id: `colour-${grid}`,
      kind: "colour",
      stacks: parts.map(({ id }) => id),
      filter: palette,
      frames: sumOf(parts.map(({ frames }) => frames)),
      exposure: sumOf(parts.map(({ exposureSeconds }) => exposureSeconds)) || undefined,
    };
    return this.subject(picture, known, path);
  }

  private newest({ newest, running }: LiveView): Subject[] {
    // Its masters are freed when the session stops.
    if (!newest || !running) return [];
    const { stack, file } = newest.report;
    const stacks = stack === undefined ? [] : [stack];
    return [this.subject(newest.picture, { id: "frame", kind: "frame", stacks, name: file, frames: 1 })];
  }

  private subject(frame: Frame, known: Known, path?: string): Subject {
    const shown = this.described.get(frame) ?? describe(frame, known, `${this.run}-${++this.versions}`, path);
    this.described.set(frame, shown);
    return { frame, shown, path };
  }
}

function describe(frame: Frame, known: Known, version: string, path: string | undefined): Shown {
  const { name, width, height, channels, header } = frame;
  const solution = attempt(() => solutionOf(frame));
  const facts = {
    name,
    object: header.text("OBJECT"),
    filter: header.text("FILTER"),
    frames: header.number("STACKCNT"),
    exposure: header.number("LIVETIME") ?? header.number("EXPTIME"),
    ...known,
  };
  const day = header.text("DATE-OBS")?.slice(0, "YYYY-MM-DD".length);
  const stackName = [facts.object ?? "live_stack", facts.filter, day, facts.frames && `${facts.frames}_frames`];
  const isStack = known.kind === "stack" || known.kind === "colour";
  return {
    ...facts,
    version,
    width,
    height,
    channels,
    flipped: findOrientation(frame, solution, "auto").flips,
    saveAs: safeFileName(isStack ? stackName.filter(Boolean).join("_") : stem(frame)),
    hasFits: path !== undefined,
  };
}
