// From a file to a calibrated and surveyed frame in the core's memory.
import type { Discarded, Handle, LiveLight } from "../../base/core-types.js";
import { HOT_IN_DARK_SIGMAS, prepareMasters } from "../../imaging/calibration/applying.js";
import { calibrationFaults } from "../../imaging/calibration/checks.js";
import { darkFactors } from "../../imaging/calibration/dark-scale.js";
import {
  prepareCalibration,
  requireFit,
  scaledLike,
  type Calibration,
  type Masters,
} from "../../imaging/calibration/masters.js";
import { withoutOverscan } from "../../imaging/calibration/overscan.js";
import type { Capture } from "../../imaging/inventory/capture.js";
import { logPatterns } from "../../imaging/inventory/guesses.js";
import { starSearch, takesTrails } from "../../imaging/stars/search.js";
import { logScale } from "../../io/images/scale.js";
import { mosaicOf, requireNoXtrans } from "../../model/bayer.js";
import { fullScale, sameSize, type Frame } from "../../model/frame.js";
import { mixtures } from "../../model/headers/mixtures.js";
import type { Context } from "../../runtime/context.js";
import type { Logger, Task } from "../../runtime/task.js";
import { develop, isRawColour } from "./development.js";
import type { Entry, Figures, MasterNames } from "./entry.js";
import type { OutputFolder } from "./folder.js";
import { checkGivenMasters, givenMasters, openByPaths } from "./given-masters.js";
import type { Journal } from "./journal.js";
import { Library } from "./library.js";
import type { LiveSettings } from "./options.js";

/** Stars this elongated are still measured, so that the gate on roundness can tell that a frame is trailed. */
const MIN_MEASURED_ROUNDNESS = 0.2;

/** A frame that is ready to be judged and stacked. */
export interface Candidate extends Disposable {
  /** Its pixels and stars, which last until the candidate is disposed of. */
  handle: Handle<"candidate">;
  frame: Frame;
  figures: Figures;
  /** The spots that were not taken for stars. */
  discarded: Discarded;
}

/** Prepares the frames of one live session, and remembers the masters that it has measured for them. */
export class Intake {
  /** By the masters and the kind of frame that they were prepared for. */
  private readonly calibrations = new Map<string, Calibration>();
  /** The keys of the faults that have been logged. Once is enough for a night. */
  private readonly loggedFaults = new Set<string>();
  private libraryRevision = 0;
  /** The first light of each stack, which later ones are compared with. */
  private readonly firstLights = new Map<number, Frame>();

  private constructor(
    private readonly settings: LiveSettings,
    readonly library: Library,
    /** Keeps the masters' pixels in the core's memory from one frame to the next. */
    public masters: Handle<"masters">,
  ) {}

  /** Fails if a given master or the library cannot be read. */
  static async open(journal: Journal, folder: OutputFolder, context: Context): Promise<Intake> {
    const { settings } = journal.heading;
    await checkGivenMasters(settings, context);
    const library = await Library.open(journal, folder, context);
    return new Intake(settings, library, await context.run("liveMasters", {}));
  }

  /** The masters for a light. Those that the user has named come before those of the library. */
  async mastersFor(light: Capture, entry: Entry, task: Task): Promise<MasterNames> {
    const given = givenMasters(this.settings, light.frame.header, task);
    if (!entry.root) return given;
    const names = await this.library.complete(given, light, task);
    if (this.libraryRevision !== this.library.revision) {
      // Masters that have been made anew must not leave their forerunners in memory.
      const emptied = await task.run("liveMasters", {});
      this.masters[Symbol.dispose]();
      this.masters = emptied;
      this.calibrations.clear();
      this.libraryRevision = this.library.revision;
    }
    return names;
  }

  /** Calibrates and surveys a light, and gives `entry` its figures. The caller disposes of the result. */
  async measure(light: Frame, entry: Entry, task: Task): Promise<Candidate> {
    const { settings } = task;
    const { calibration, factors } = await this.fit(light, entry, task);
    await this.warnOfFaults(light, calibration, factors, task);
    const { frame, forCore } = develop(light, calibration, factors?.[0], entry, settings);
    const stars = { ...starSearch(settings, MIN_MEASURED_ROUNDNESS), channel: 0 };
    const search = { stars, trails: takesTrails(settings) };
    const job = { masters: this.masters, light: forCore, search };
    const { candidate, quality, discarded, noise } = await task.run("liveMeasure", job);
    const figures = { ...quality, background: quality.background * fullScale(frame), noise: noise * fullScale(frame) };
    entry.figures = figures;
    return { handle: candidate, frame, figures, discarded, [Symbol.dispose]: () => candidate[Symbol.dispose]() };
  }

  /** A light that was measured before, as the core had it then. */
  async describeAgain(light: Frame, entry: Entry, task: Task): Promise<LiveLight> {
    const { calibration, factors } = await this.fit(light, entry, task);
    return develop(light, calibration, factors?.[0], entry, task.settings).forCore;
  }

  /** Says how the first light of a stack was read, and how a later one differs from it. */
  async compareWithStack(light: Frame, stackId: number, task: Task): Promise<void> {
    const first = this.firstLights.get(stackId);
    if (!first) {
      this.firstLights.set(stackId, light);
      logScale([light], task);
      if (isRawColour(light, task.settings)) logPatterns([light], task);
      return;
    }
    for (const { keyword, reason } of await mixtures([first, light]))
      if (keyword !== "FILTER") this.warnOnce(`${stackId} ${keyword}`, `the live session ${reason}`, task);
  }

  [Symbol.dispose](): void {
    this.masters[Symbol.dispose]();
  }

  /** The light's calibration, and the factor on its dark if that is scaled. */
  private async fit(light: Frame, entry: Entry, task: Task): Promise<{ calibration: Calibration; factors?: number[] }> {
    const names = entry.masters ?? givenMasters(this.settings, light.header, task);
    const calibration = await this.calibrationFor(light, names, task);
    if (!names.fitted?.scalesDark) return { calibration };
    return { calibration, factors: await darkFactors([light], calibration.masters, "noise", task) };
  }

  private async warnOfFaults(
    light: Frame,
    calibration: Calibration,
    factors: number[] | undefined,
    task: Task,
  ): Promise<void> {
    const faults = await calibrationFaults(calibration, [light], { scaling: factors && "noise", factors }, task);
    for (const { key, reason } of faults) this.warnOnce(key, reason, task);
  }

  private warnOnce(key: string, reason: string, logger: Logger): void {
    if (!this.loggedFaults.has(key)) logger.log(`Warning: ${reason}`);
    this.loggedFaults.add(key);
  }

  /** The calibration for frames like `light`. It is prepared when the first of them arrives. */
  private async calibrationFor(light: Frame, names: MasterNames, task: Task): Promise<Calibration> {
    // Despiking takes pixels two apart to be of one colour.
    requireNoXtrans(light, task.settings);
    const cfa = isRawColour(light, task.settings);
    const key = JSON.stringify([names, cfa && mosaicOf(light, task.settings), light.header.text("ROWORDER")]);
    const calibration = this.calibrations.get(key) ?? (await prepare(light, names, task));
    requireFit(calibration.masters, light);
    this.calibrations.set(key, calibration);
    return calibration;
  }
}

/** Opens and measures the masters for frames like `light`. */
async function prepare(light: Frame, names: MasterNames, task: Task): Promise<Calibration> {
  // The inventory trims the overscan off a light.
  const trimmed = (master: Frame | undefined): Frame | undefined =>
    master && !sameSize(master, light) ? withoutOverscan(master, task.settings) : master;
  const opened = await openByPaths(names, task);
  const level = typeof opened.bias === "string" ? opened.bias : undefined;
  const bias = typeof opened.bias === "string" ? undefined : trimmed(opened.bias);
  const frames = { bias, dark: trimmed(opened.dark), flat: trimmed(opened.flat) };
  const masters: Masters = { ...frames, bias: level ?? bias };
  requireFit(masters, light);
  if (names.fitted) return prepareMasters(frames, light, names.fitted.scalesDark, task);
  const cfa = isRawColour(light, task.settings);
  const options = { defects: { cold: 0, hot: HOT_IN_DARK_SIGMAS }, cfa, equalize: cfa };
  return prepareCalibration(await scaledLike(light, masters, task), options, light, task);
}
