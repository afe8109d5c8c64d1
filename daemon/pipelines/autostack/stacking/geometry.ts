// The grid that all stacks of a target share, and the way of each subframe onto it.
import { matrixToAligned, type Geometry } from "../../../imaging/registration/alignment.js";
import { framed, into } from "../../../model/framing.js";
import type { Matching } from "./match.js";
import type { StackingOptions } from "./options.js";
import type { MatchedSubframe } from "./subframe.js";

/** A subframe, and how its stored pixels go onto the stack's grid. */
export interface PlacedSubframe extends MatchedSubframe {
  geometry: Geometry;
}

export interface Layout {
  subframes: PlacedSubframe[];
}

/** Chooses the grid. */
export function layOut({ subframes, reference }: Matching, options: StackingOptions): Layout {
  const placed = subframes.map((subframe) => ({ ...subframe, matrix: matrixToAligned(reference, subframe) }));
  const canvas = framed(options.framing ?? "current", placed, reference.frame);
  const { width, height } = canvas;
  return {
    subframes: placed.map(({ matrix, ...subframe }) => ({
      ...subframe,
      geometry: { matrix: into(canvas, matrix), distortions: subframe.distortions, width, height },
    })),
  };
}
