// Joins mono frames of one grid as a linear colour frame, and matches their levels.
import { present } from "../../base/errors.js";
import { meanOf, quantile } from "../../base/numbers.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import { balanceByStars, normalised, unclippedStars, type Balance } from "./balance.js";
import { figuresOf, measureCells, type Cells } from "./cells.js";
import { fitSky, type Sky } from "./gradient.js";
import { where, withoutStars } from "./grid.js";
import { aboveSky, levellingOf } from "./levelling.js";
import { mixed } from "./palettes.js";

/** A line's strength is the level that this share of the field stays below. */
const NEBULA_SHARE = 0.98;
/** How far a weak line is raised above the balance of the stars, which take its colour, by the number of lines. */
const MAX_LINE_BOOSTS = { two: 1.3, three: 3 };

/** Three mono frames as red, green and blue, with the header of the first. One colour frame stays as it is. */
export function joined([red, ...others]: Frame[]): Frame {
  if (others.length === 0) return present(red);
  return withStep(present(red), { kind: "join", others: others.map(({ recipe }) => recipe) }, { channels: 3 });
}

/** Where there are no stars to go by, the channels' noise is made equal. */
function balanceByNoise(cells: Cells): Balance {
  const noises = figuresOf(cells, "noise").map((own) => quantile(where(own, cells.hasData), 0.5));
  const gains = noises.map((noise) => (noises.includes(0) ? 1 : 1 / noise));
  return { gains: normalised(gains), reason: "there are too few stars, so the noise is made equal" };
}

/** Raises the weaker lines towards the strongest. */
function withLinesRaised({ gains, reason }: Balance, cells: Cells, sky: Sky, palette: string): Balance {
  const maxBoost = new Set(palette).size === 3 ? MAX_LINE_BOOSTS.three : MAX_LINE_BOOSTS.two;
  const strengths = aboveSky(cells, "level", sky, gains).map((levels) =>
    quantile(withoutStars(levels, cells), NEBULA_SHARE),
  );
  const strongest = Math.max(...strengths);
  if (strongest <= 0) return { gains, reason };
  const boosts = strengths.map((strength) => strongest / Math.max(strength, strongest / maxBoost));
  const raised = gains.map((gain, channel) => gain * present(boosts[channel]));
  return { gains: normalised(raised), reason: `${reason}, and weak lines are raised` };
}

/** A colour frame with matched channels, and the gains that it was given. */
export interface Matched extends Balance {
  frame: Frame;
}

/** Gives all channels one sky level, and makes the stars white. With a `palette`, weak lines are then raised. */
export async function matchChannels(frame: Frame, palette: string | undefined, task: Task): Promise<Matched> {
  const cells = await measureCells(frame, task);
  const sky = fitSky(cells, "plane");
  const byStars =
    (await balanceByStars(frame, await unclippedStars(frame, cells, task), task)) ?? balanceByNoise(cells);
  const balance = palette ? withLinesRaised(byStars, cells, sky, palette) : byStars;
  const levelling = levellingOf(
    cells,
    sky.levels.map((levels) => [meanOf(levels)]),
    balance.gains,
  );
  return { ...balance, frame: withStep(frame, { kind: "levelChannels", levelling }) };
}

/** A luminance with the sky level and the star fluxes that the mean of a colour frame's channels has. */
export async function matchLuminance(luminance: Frame, colour: Frame, task: Task): Promise<Frame> {
  const pair = joined([luminance, mixed(colour, [1 / 3, 1 / 3, 1 / 3]), luminance]);
  const cells = await measureCells(pair, task);
  const [ownSky, wantedSky] = fitSky(cells, "plane").levels.map(meanOf);
  const { gains } =
    (await balanceByStars(pair, await unclippedStars(pair, cells, task), task)) ?? balanceByNoise(cells);
  const gain = present(gains[0]) / present(gains[1]);
  const levelling = {
    sky: [[present(ownSky)]],
    columns: 1,
    gains: [gain],
    pedestal: present(wantedSky),
    fillsMissing: false,
  };
  return withStep(luminance, { kind: "levelChannels", levelling });
}

/** The colour of one linear frame with the brightness of a mono one that has been matched to it. */
export function withLuminance(colour: Frame, luminance: Frame): Frame {
  return withStep(colour, { kind: "replaceLuminance", others: [luminance.recipe] });
}
