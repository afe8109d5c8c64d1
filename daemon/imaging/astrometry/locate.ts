// Finds where a frame points: near what is known of it, and else on the whole sky.
import type { FieldStars } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import { middleOf } from "../../model/headers/exposure.js";
import type { Sky } from "../../model/sky/coordinates.js";
import { siteOf } from "../../model/sky/site.js";
import { pixelScale } from "../../model/sky/wcs.js";
import type { Task } from "../../runtime/task.js";
import { installedCatalogues } from "./catalogues/installed.js";
import { limitFor, yearOf } from "./catalogues/stars.js";
import { centreOf } from "./field.js";
import { aspectOf, centresOf, requireSampling, samplingsOf, type Sampling } from "./guesses.js";
import { requireStars, solve, starsOf, Unsolved, type Guess, type Solution, type SolveOptions } from "./solve.js";

export interface LocateOptions extends SolveOptions {
  /** Where the frame should point. It is looked for there if its header's position fails. */
  target?: Sky | undefined;
  /** The time limit of the search of the whole sky. */
  seconds: number;
}

/** The radius of a search that covers the sphere, in degrees. */
const WHOLE_SKY = 180;
/** Only a field's brightest stars make triangles, and reading fainter ones all over the sky would take most of the time. */
const SHALLOWER = { offset: -1.5 };
/** A stated focal length is seldom off by more than this share, and a search within it is about three times as fast. */
const LIKELY_SCALE_RANGE = 0.04;
const J2000 = 2_451_545;
const NORTH_POLE = { ra: 0, dec: 90 };

/** The place that was overhead, if the header says when and where. */
function zenithOf(frame: Frame, task: Task): Sky | undefined {
  const site = siteOf(frame, (text) => task.log(text));
  const date = middleOf(frame.header);
  if (!site || !date) return undefined;
  const siderealDegrees = 280.46061837 + 360.98564736629 * (date - J2000);
  return { ra: (siderealDegrees + site.longitude) % 360, dec: site.latitude };
}

/** Searches the deepest installed catalogue outwards from `start`, and gives the centre and scale that it finds. */
async function searchWholeSky(
  frame: Frame,
  { stars }: FieldStars,
  { start, samplings, seconds }: { start: Sky; samplings: Sampling[]; seconds: number },
  task: Task,
): Promise<Guess> {
  const { source, title } = present(installedCatalogues(task)[0]);
  const widestRange = task.settings.get("astrometry.percent_scale_range") / 100;
  const ranges = widestRange > LIKELY_SCALE_RANGE ? [LIKELY_SCALE_RANGE, widestRange] : [widestRange];
  const passes = ranges.flatMap((scaleRange) => samplings.map((sampling) => ({ scaleRange, ...sampling })));
  const share = 100 / passes.length;
  const deadline = performance.now() + 1000 * seconds;
  const secondsLeft = (): number => (deadline - performance.now()) / 1000;
  task.log(`Searching the whole sky in ${title}`);
  for (const [index, { scale: arcseconds, scaleRange, pixelSize }] of passes.entries()) {
    if (secondsLeft() <= 0) break;
    const scale = arcseconds / 3600;
    const limit = limitFor(frame.width * frame.height * scale ** 2, SHALLOWER);
    const guess = { centre: start, radius: WHOLE_SKY, scale, scaleRange, aspect: aspectOf(frame), crop: true };
    const job = {
      field: { stars, width: frame.width, height: frame.height },
      catalogue: { source, limit, year: yearOf(frame) },
      // The scales that are still to be tried in this range share the time.
      guess: { ...guess, seconds: secondsLeft() / (samplings.length - (index % samplings.length)) },
      order: 1,
    };
    const found = await task.run("solveField", job, [index * share, (index + 1) * share]);
    if (found) return { centre: centreOf(found.wcs, frame), scale: pixelScale(found.wcs), pixelSize };
  }
  const isLate = secondsLeft() <= 0;
  const advice = isLate ? `within ${seconds} s; give a position, or a longer -timeout` : "anywhere; check its scale";
  throw new Unsolved(`The stars of ${frame.name} match none of ${title} ${advice}`);
}

/** Solves a frame from its header's position or the target. Without those, or if they fail, it searches everywhere. */
export async function locate(frame: Frame, options: LocateOptions, task: Task): Promise<Solution & { blind: boolean }> {
  const { target, blindpos, seconds } = options;
  const centres = blindpos ? [] : [...centresOf(frame, options), ...(target ? [target] : [])];
  const samplings = samplingsOf(frame, options, task.settings);
  requireSampling(frame, samplings);
  const hasCatalogue = installedCatalogues(task).length > 0;
  if (centres.length === 0 && !hasCatalogue)
    throw new UserError(
      `Without a position, ${frame.name} can be solved only from a local catalogue, and none is installed; give -near=RA,DEC`,
    );
  const stars = await starsOf(frame, options, task);
  await requireStars(frame, stars.stars.length, task);

  if (centres.length > 0) {
    const guesses = centres.flatMap((centre) => samplings.map((sampling) => ({ centre, ...sampling })));
    try {
      return { ...(await solve(frame, stars, guesses, options, task)), blind: false };
    } catch (error) {
      if (!(error instanceof Unsolved) || !hasCatalogue) throw error;
      task.log(`Warning: ${frame.name} is not near the position that was given for it`);
    }
  }
  const start = centres[0] ?? zenithOf(frame, task) ?? NORTH_POLE;
  const found = await searchWholeSky(frame, stars, { start, samplings, seconds }, task);
  return { ...(await solve(frame, stars, [found], { ...options, radius: 0 }, task)), blind: true };
}
