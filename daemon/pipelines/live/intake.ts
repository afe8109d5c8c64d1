// From a file to a calibrated, demosaiced and measured frame in the core's memory.
import type { Discarded, Handle } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { calibrationFaults } from "../../imaging/calibration/checks.js";
import {
  calibrated,
  openMasters,
  prepareCalibration,
  requireFit,
  scaledLike,
  type Calibration,
} from "../../imaging/calibration/masters.js";
import { logPatterns } from "../../imaging/inventory/guesses.js";
import { starChannel, starSearch, takesTrails } from "../../imaging/stars/search.js";
import { logScale } from "../../io/images/scale.js";
import { expandForReading } from "../../io/path-tokens.js";
import { isMosaic, mosaicOf, requireNoXtrans } from "../../model/bayer.js";
import { debayered } from "../../model/demosaic.js";
import { fullScale, withStep, type Frame } from "../../model/frame.js";
import { Header } from "../../model/headers/header.js";
import { mixtures } from "../../model/headers/mixtures.js";
import type { Task } from "../../runtime/task.js";
import type { Figures } from "./gates.js";
import type { LiveSettings } from "./options.js";

const HOT_IN_DARK = 3.5;
const SPIKE_SIGMAS = 5;
/** Roundness is the gate's to judge, so trailed stars are measured and not dropped. */
const LEAST_ROUNDNESS = 0.2;

type MasterNames = Pick<LiveSettings, "bias" | "dark" | "flat">;

export interface Candidate extends Disposable {
  /** Its pixels and stars, which last until the candidate is disposed of. */
  handle: Handle<"candidate">;
  frame: Frame;
  figures: Figures;
  /** The spots that were not taken for stars. */
  discarded: Discarded;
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
    private readonly masters: Handle<"masters">,
  ) {}

  /** Fails if a master cannot be read. One whose name holds path tokens must wait for a frame. */
  static async open({ bias, dark, flat }: MasterNames, task: Task): Promise<Intake> {
    const fixed = Object.fromEntries(Object.entries({ bias, dark, flat }).filter(([, name]) => !hasTokens(name)));
    const masters = await openMasters(fixed, { header: new Header([]) }, task);
    const model = masters.flat ?? masters.dark;
    if (model) {
      const frames = { ...masters, bias: typeof masters.bias === "string" ? undefined : masters.bias };
      requireFit(frames, model);
      if (model.channels !== 1 && masters.dark)
        throw new UserError(`The dark ${masters.dark.name} must be a raw frame`);
    }
    return new Intake({ bias, dark, flat }, await task.run("liveMasters", {}));
  }

  async measure(light: Frame, task: Task): Promise<Candidate> {
    const { settings } = task;
    const cfa = isMosaic(light);
    const calibration = await this.calibrationFor(light, task);
    await this.warnOfFaults(light, calibration, task);
    let frame = calibrated(light, calibration);
    if (light.channels === 1) frame = withStep(frame, { kind: "despike", sigmas: SPIKE_SIGMAS, cfa });
    if (cfa) frame = debayered(frame, settings);
    const stars = { ...starSearch(settings, LEAST_ROUNDNESS), channel: starChannel(frame) };
    const search = { stars, trails: takesTrails(settings) };
    const { candidate, quality, discarded, noise } = await task.run("liveMeasure", {
      masters: this.masters,
      recipe: frame.recipe,
      search,
    });
    const figures = { ...quality, background: quality.background * fullScale(frame), noise: noise * fullScale(frame) };
    return { handle: candidate, frame, figures, discarded, [Symbol.dispose]: () => candidate[Symbol.dispose]() };
  }

  [Symbol.dispose](): void {
    this.masters[Symbol.dispose]();
  }

  private async warnOfFaults(light: Frame, calibration: Calibration, task: Task): Promise<void> {
    if (!this.first) {
      this.first = light;
      logScale([light], task);
      if (isMosaic(light)) logPatterns([light], task);
    }
    // Another filter gets a stack of its own, or none.
    const mixed = mixtures([this.first, light]).filter(({ keyword }) => keyword !== "FILTER");
    const faults = [
      ...(await calibrationFaults(calibration, [light], {}, task)),
      ...mixed.map(({ keyword, reason }) => ({ key: keyword, reason: `the live session ${reason}` })),
    ];
    for (const { key, reason } of faults) {
      if (!this.told.has(key)) task.log(`Warning: ${reason}`);
      this.told.add(key);
    }
  }

  private async calibrationFor(light: Frame, task: Task): Promise<Calibration> {
    // Despiking takes pixels two apart to be of one colour.
    requireNoXtrans(light, task.settings);
    const cfa = isMosaic(light);
    const expand = (name?: string): string | undefined =>
      name && hasTokens(name) ? expandForReading(name, light.header, task) : name;
    const names = { bias: expand(this.names.bias), dark: expand(this.names.dark), flat: expand(this.names.flat) };
    const key = JSON.stringify([names, cfa && mosaicOf(light, task.settings)]);
    const known = this.calibrations.get(key);
    const masters = known?.masters ?? (await scaledLike(light, await openMasters(names, light, task), task));
    requireFit(masters, light);
    const options = { defects: { cold: 0, hot: HOT_IN_DARK }, cfa, equalize: cfa };
    const calibration = known ?? (await prepareCalibration(masters, options, light, task));
    this.calibrations.set(key, calibration);
    return calibration;
  }
}
