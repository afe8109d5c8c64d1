// Chooses the frame whose grid the stacks get. It sets neither their level nor their sharpness.
import { spreadOver } from "../../../base/batches.js";
import { sep } from "node:path";
import { present, UserError } from "../../../base/errors.js";
import { meanOf, medianOf } from "../../../base/numbers.js";
import { pixelSide, shareWithin } from "../../../model/footprint.js";
import { IDENTITY, invert, multiply } from "../../../model/matrix.js";
import { AS_ASKED, type Choices } from "../../../runtime/choices.js";
import type { StackingOptions } from "./options.js";
import type { MatchedSubframe, Subframe } from "./subframe.js";

/** Pixel scales within this factor are those of one instrument. */
export const SAME_SCALE = 1.05;
/** The finest scale is taken if this share of the frames has it. Fewer would add little detail for a larger grid. */
const MIN_FINE_SHARE = 0.1;
/** A frame with less than this share of the usual number of stars is partly clouded. */
const MIN_STAR_SHARE = 0.8;
/** A frame whose stars are wider than usual by this factor is placed less surely. */
const MAX_FWHM_RATIO = 1.15;
/** Of a long night, this many frames are compared with as many. */
const COMPARED_FRAMES = 60;

/** Matched frames whose matrices lead to `reference`, which is one of them. */
export interface Referenced {
  subframes: MatchedSubframe[];
  reference: MatchedSubframe;
}

/** Whether `-reference` names this light, by its file name or the end of its path. */
export function isReference(path: string, { reference }: Pick<StackingOptions, "reference">): boolean {
  return reference !== undefined && (path === reference || path.endsWith(sep + reference));
}

/** The subframe that `-reference` names. */
export function askedReference<Each extends Subframe>(subframes: Each[], options: StackingOptions): Each | undefined {
  return subframes.find(({ light }) => isReference(light.path, options));
}

/** Throws if `-reference` names none of these lights. */
export function requireReference(subframes: Subframe[], options: StackingOptions): void {
  if (options.reference !== undefined && !askedReference(subframes, options))
    throw new UserError(`-reference=${options.reference} is not among the readable lights`, { kind: "bad_argument" });
}

/** Of the good frames at the finest scale, takes the one that shares most sky with the others. */
export function chooseReference(subframes: MatchedSubframe[], options: StackingOptions, choices: Choices): Referenced {
  const asked = askedReference(subframes, options);
  const finest = atFinestScale(subframes);
  const chosen = asked ?? mostCentral(goodFrames(finest), finest);
  const among = finest.length < subframes.length ? "the good frames at the finest scale" : "the good frames";
  const reason = asked ? AS_ASKED : `it shares most sky with the others, of ${among}`;
  choices.add({ subject: "Reference", value: chosen.record.name, reason, option: "-reference=" });

  const toChosen = invert(chosen.matrix);
  const moved = subframes.map((each) => ({
    ...each,
    matrix: each === chosen ? IDENTITY : multiply(toChosen, each.matrix),
  }));
  return { subframes: moved, reference: present(moved[subframes.indexOf(chosen)]) };
}

function atFinestScale(subframes: MatchedSubframe[]): MatchedSubframe[] {
  const sides = subframes.map(pixelSide).sort((a, b) => a - b);
  const fine = present(sides[Math.floor(MIN_FINE_SHARE * sides.length)]);
  return subframes.filter((each) => pixelSide(each) < SAME_SCALE * fine && pixelSide(each) > fine / SAME_SCALE);
}

function goodFrames(subframes: MatchedSubframe[]): MatchedSubframe[] {
  const usualStars = medianOf(subframes.map(({ survey }) => survey.quality.stars));
  const clear = subframes.filter(({ survey }) => survey.quality.stars >= MIN_STAR_SHARE * usualStars);
  const usualFwhm = medianOf(clear.map(({ survey }) => survey.quality.fwhm));
  return clear.filter(({ survey }) => survey.quality.fwhm <= MAX_FWHM_RATIO * usualFwhm);
}

function mostCentral(candidates: MatchedSubframe[], all: MatchedSubframe[]): MatchedSubframe {
  const others = spreadOver(all, COMPARED_FRAMES);
  const scored = spreadOver(candidates, COMPARED_FRAMES).map((candidate) => ({
    candidate,
    share: meanOf(others.map((other) => shareWithin(other, candidate))),
  }));
  return scored.reduce((best, each) => (each.share > best.share ? each : best)).candidate;
}
