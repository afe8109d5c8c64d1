// How the sky moves over the sensor, and what of it each light should show.
import type { Recipe } from "../../base/core-types.js";
import { present } from "../../base/errors.js";
import { meanOf, medianOf } from "../../base/numbers.js";
import { isMosaic } from "../../model/bayer.js";
import { debayered } from "../../model/demosaic.js";
import { framed, into, type Placed } from "../../model/framing.js";
import { apply, invert, multiply } from "../../model/matrix.js";
import type { Task } from "../../runtime/task.js";
import { resampled, type Resampling } from "../registration/alignment.js";
import { stackFrames, type StackOptions } from "../stacking/stack.js";

/** In FWHMs, as the rms distance from the mean place. A star that moves less covers the same pixels in every frame. */
const MIN_MOVEMENT_FWHMS = 0.5;
/** Clamping would change the stars, and so leave some of them in the pattern. */
const FAITHFUL: Resampling = { interpolation: "lanczos4", clamp: false };
/** Frames are not scaled, so that stars are as bright in this stack as in the average light. */
const FIRST_STACK: StackOptions = {
  normalisation: { scale: false, fast: true },
  weighting: "noise",
  forceFloats: true,
};

/** A light that has not been moved. Its matrix takes its stored pixels to a grid that all lights share. */
export interface PatternLight extends Placed {
  /** Of its stars, in its own pixels. */
  fwhm: number;
}

/** They can be read until this is disposed of. */
export interface ExpectedSkies extends Disposable {
  /** For each light, the stack on its pixels. It is in colour for raw colour frames. */
  skies: Recipe[];
}

/** Whether the sky moves by more than its stars are wide, in any corner of the sensor. */
export function skyMoves(lights: PatternLight[]): boolean {
  const placed = onMiddleLight(lights);
  const { width, height } = present(lights[0]).frame;
  const movements = [0, width].flatMap((x) =>
    [0, height].map((y) => {
      const places = placed.map(({ matrix }) => apply(matrix, x, y));
      const meanX = meanOf(places.map((place) => place[0]));
      const meanY = meanOf(places.map((place) => place[1]));
      return Math.sqrt(meanOf(places.map((place) => (place[0] - meanX) ** 2 + (place[1] - meanY) ** 2)));
    }),
  );
  return Math.max(...movements) > MIN_MOVEMENT_FWHMS * medianOf(lights.map(({ fwhm }) => fwhm));
}

/** Stacks all the sky that the lights show, and moves it back onto each of them. */
export async function expectedSkies(lights: PatternLight[], task: Task): Promise<ExpectedSkies> {
  const placed = onMiddleLight(lights);
  const canvas = framed("max", placed, present(placed[0]).frame);
  const onCanvas = placed.map(({ frame, matrix }) => ({ frame, matrix: into(canvas, matrix) }));
  const inputs = onCanvas.map(({ frame, matrix }) => {
    const developed = isMosaic(frame) ? debayered(frame, task.settings, "photometric") : frame;
    const geometry = { matrix, distortions: [], width: canvas.width, height: canvas.height };
    return { frame: resampled(developed, geometry, FAITHFUL) };
  });
  const stack = await stackFrames(inputs, FIRST_STACK, task);
  const skies = onCanvas.map(({ frame: { width, height }, matrix }) => {
    const geometry = { matrix: invert(matrix), distortions: [], width, height };
    return resampled(stack.frame, geometry, FAITHFUL).recipe;
  });
  return { skies, [Symbol.dispose]: () => stack[Symbol.dispose]() };
}

/** Each light with its matrix onto the one in the middle of the night, about which the field has turned least. */
function onMiddleLight(lights: PatternLight[]): Placed[] {
  const ontoMiddle = invert(present(lights[lights.length >> 1]).matrix);
  return lights.map(({ frame, matrix }) => ({ frame, matrix: multiply(ontoMiddle, matrix) }));
}
