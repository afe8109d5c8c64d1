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

/** A pixel of the dark that is this many sigmas above its median is hot, and is replaced in every light. */
const HOT_IN_DARK_SIGMAS = 3.5;
/** A lone pixel this many sigmas above its neighbours is a hot pixel that no dark has shown, or a cosmic ray. */
const SPIKE_SIGMAS = 5;
/** Stars this elongated are still measured, so that the gate on roundness can tell that a frame is trailed. */
const MIN_MEASURED_ROUNDNESS = 0.2;

type MasterNames = Pick<LiveSettings, "bias" | "dark" | "flat">;

/** A frame that is ready to be judged and stacked. */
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

/** Prepares the frames of one live session, and remembers the masters that it has measured for them. */
export class Intake {
  /** By the masters and the kind of frame that they were prepared for. */
  private readonly calibrations = new Map<string, Calibration>();
  /** The keys of the faults that have been logged. Once is enough for a night. */
  private readonly loggedFaults = new Set<string>();
  /** The frame that later ones are compared with. */
  private first: Frame | undefined;

  private constructor(
    private readonly names: MasterNames,
    /** Keeps the masters' pixels in the core's memory from one frame to the next. */
    private readonly masters: Handle<"masters">,
  ) {}

  /** Fails if a master cannot be read. A master whose name holds path tokens is opened only when a frame arrives. */
  static async open({ bias, dark, flat }: MasterNames, task: Task): Promise<Intake> {
    const plainNames = Object.fromEntries(Object.entries({ bias, dark, flat }).filter(([, name]) => !hasTokens(name)));
    const masters = await openMasters(plainNames, { header: new Header([]) }, task);
    const model = masters.flat ?? masters.dark;
    if (model) {
      const frames = { ...masters, bias: typeof masters.bias === "string" ? undefined : masters.bias };
      requireFit(frames, model);
      if (model.channels !== 1 && masters.dark)
        throw new UserError(`The dark ${masters.dark.name} must be a raw frame`);
    }
    return new Intake({ bias, dark, flat }, await task.run("liveMasters", {}));
  }

  /** Calibrates, despikes and demosaics a light, and finds its stars. The caller must dispose of the result. */
  async measure(light: Frame, task: Task): Promise<Candidate> {
    const { settings } = task;
    const cfa = isMosaic(light);
    const calibration = await this.calibrationFor(light, task);
    await this.warnOfFaults(light, calibration, task);
    let frame = calibrated(light, calibration);
    if (light.channels === 1) frame = withStep(frame, { kind: "despike", sigmas: SPIKE_SIGMAS, cfa });
    if (cfa) frame = debayered(frame, settings);
    const stars = { ...starSearch(settings, MIN_MEASURED_ROUNDNESS), channel: starChannel(frame) };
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
    // A frame of another filter is never mixed in: it gets a stack of its own, or is skipped.
    const mixed = (await mixtures([this.first, light])).filter(({ keyword }) => keyword !== "FILTER");
    const faults = [
      ...(await calibrationFaults(calibration, [light], {}, task)),
      ...mixed.map(({ keyword, reason }) => ({ key: keyword, reason: `the live session ${reason}` })),
    ];
    for (const { key, reason } of faults) {
      if (!this.loggedFaults.has(key)) task.log(`Warning: ${reason}`);
      this.loggedFaults.add(key);
    }
  }

  /** The calibration for frames like `light`. It is prepared when the first of them arrives. */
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
    const options = { defects: { cold: 0, hot: HOT_IN_DARK_SIGMAS }, cfa, equalize: cfa };
    const calibration = known ?? (await prepareCalibration(masters, options, light, task));
    this.calibrations.set(key, calibration);
    return calibration;
  }
}
