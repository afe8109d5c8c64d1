// From a file to a calibrated, demosaiced and measured frame in the core's memory.
import { calibrationFaults } from "../calibration/checks.js";
import {
  calibrated,
  openMasters,
  prepareCalibration,
  requireFit,
  scaledLike,
  type Calibration,
} from "../calibration/masters.js";
import { release } from "../core/index.js";
import { UserError } from "../errors.js";
import { debayered, isMosaic, mosaicOf, requireNoXtrans } from "../frames/bayer.js";
import { fullScale, withStep, type Frame } from "../frames/frame.js";
import { logPatterns } from "../frames/guesses.js";
import { logScale } from "../frames/scale.js";
import { starChannel, starSearch, takesTrails } from "../frames/stars.js";
import { Header } from "../headers/header.js";
import { mixtures } from "../headers/mixtures.js";
import { expandForReading } from "../headers/path-tokens.js";
import type { Context } from "../session/context.js";
import type { Figures } from "./gates.js";
import type { LiveSettings } from "./options.js";

const HOT_IN_DARK = 3.5;
const SPIKE_SIGMAS = 5;
/** Roundness is the gate's to judge, so trailed stars are measured and not dropped. */
const LEAST_ROUNDNESS = 0.2;

type MasterNames = Pick<LiveSettings, "bias" | "dark" | "flat">;

export interface Candidate {
  /** The core's number for it, to be released. */
  id: number;
  frame: Frame;
  figures: Figures;
}

/** Whether a master's name depends on the light's header. */
function hasTokens(name: string | undefined): boolean {
  return name !== undefined && /\$.*:.*\$|^\$def/.test(name);
}

export class Intake {
  /** By the masters and the kind of frame that they were prepared for. */
  private readonly calibrations = new Map<string, Calibration>();
  /** The faults that were told of: once is enough for a night. */
  private readonly told = new Set<string>();
  /** The frame that later ones are compared with. */
  private first: Frame | undefined;

  private constructor(
    private readonly names: MasterNames,
    private readonly masters: number,
  ) {}

  /** Fails if a master cannot be read. One whose name holds path tokens must wait for a frame. */
  static async open({ bias, dark, flat }: MasterNames, context: Context): Promise<Intake> {
    const fixed = Object.fromEntries(Object.entries({ bias, dark, flat }).filter(([, name]) => !hasTokens(name)));
    const masters = await openMasters(fixed, { header: new Header([]) }, context);
    const model = masters.flat ?? masters.dark;
    if (model) {
      const frames = { ...masters, bias: typeof masters.bias === "string" ? undefined : masters.bias };
      requireFit(frames, model);
      if (model.channels !== 1 && masters.dark)
        throw new UserError(`The dark ${masters.dark.name} must be a raw frame`);
    }
    return new Intake({ bias, dark, flat }, await context.run("liveMasters", {}));
  }

  async measure(light: Frame, context: Context): Promise<Candidate> {
    const { settings } = context.session;
    const cfa = isMosaic(light);
    const calibration = await this.calibrationFor(light, context);
    await this.warnOfFaults(light, calibration, context);
    let frame = calibrated(light, calibration);
    if (light.channels === 1) frame = withStep(frame, { kind: "despike", sigmas: SPIKE_SIGMAS, cfa });
    if (cfa) frame = debayered(frame, settings);
    const stars = { ...starSearch(settings, LEAST_ROUNDNESS), channel: starChannel(frame) };
    const search = { stars, trails: takesTrails(settings) };
    const { candidate, quality, noise } = await context.run("liveMeasure", {
      masters: this.masters,
      recipe: frame.recipe,
      search,
    });
    const figures = { ...quality, background: quality.background * fullScale(frame), noise: noise * fullScale(frame) };
    return { id: candidate, frame, figures };
  }

  close(): Promise<void> {
    return release(this.masters);
  }

  private async warnOfFaults(light: Frame, calibration: Calibration, context: Context): Promise<void> {
    if (!this.first) {
      this.first = light;
      logScale([light], context);
      if (isMosaic(light)) logPatterns([light], context);
    }
    // Another filter gets a stack of its own, or none.
    const mixed = mixtures([this.first, light]).filter(({ keyword }) => keyword !== "FILTER");
    const faults = [
      ...(await calibrationFaults(calibration, [light], {}, context)),
      ...mixed.map(({ keyword, reason }) => ({ key: keyword, reason: `the live session ${reason}` })),
    ];
    for (const { key, reason } of faults) {
      if (!this.told.has(key)) context.log(`Warning: ${reason}`);
      this.told.add(key);
    }
  }

  private async calibrationFor(light: Frame, context: Context): Promise<Calibration> {
    // Despiking takes pixels two apart to be of one colour.
    requireNoXtrans(light, context.session.settings);
    const cfa = isMosaic(light);
    const expand = (name?: string): string | undefined =>
      name && hasTokens(name) ? expandForReading(name, light.header, context) : name;
    const names = { bias: expand(this.names.bias), dark: expand(this.names.dark), flat: expand(this.names.flat) };
    const key = JSON.stringify([names, cfa && mosaicOf(light, context.session.settings)]);
    const known = this.calibrations.get(key);
    const masters = known?.masters ?? (await scaledLike(light, await openMasters(names, light, context), context));
    requireFit(masters, light);
    const options = { defects: { cold: 0, hot: HOT_IN_DARK }, cfa, equalize: cfa };
    const calibration = known ?? (await prepareCalibration(masters, options, light, context));
    this.calibrations.set(key, calibration);
    return calibration;
  }
}
