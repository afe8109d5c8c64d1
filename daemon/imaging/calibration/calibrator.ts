// Gives lights the masters that fit them. Where a master turns out to be of no use, the next best is taken.
import { eachOrFault, inBatches, spreadOver } from "../../base/batches.js";
import { present } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { currentHints } from "../../io/formats/hints.js";
import { sampleEach, sampleLevels } from "../../io/images/sample.js";
import { onScaleOf } from "../../io/images/scale.js";
import { isMosaic, mosaicOf } from "../../model/bayer.js";
import { fullScale, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";
import type { Capture } from "../inventory/capture.js";
import { digestOf } from "../inventory/identity.js";
import { chooseMasters, ROLES } from "../inventory/master-choice.js";
import type { Role } from "../inventory/master-fit.js";
import type { MasterSet } from "../inventory/master-sets.js";
import { prepareMasters } from "./applying.js";
import { BLACK_LEVEL } from "./black-level.js";
import { darkFactors } from "./dark-scale.js";
import type { Master, MasterStore } from "./master-store.js";
import { calibrated, type Calibration } from "./masters.js";

/** So many lights are sampled to see whether a dark is brighter than they are. */
const SAMPLED_LIGHTS = 3;
/** A dark may be this many sigmas of noise above a light, as the offset drifts. */
const MAX_DARK_EXCESS_SIGMAS = 1.5;
/** The dark is fitted to so many lights in one job, which opens them together. */
const LIGHTS_PER_FIT = 32;

/** The masters for lights of one setup, ready for use. */
export interface Fitted {
  masters: Partial<Record<Role, { master: Master; reason: string }>>;
  /** Whether the dark, less the bias, is scaled to each light. */
  scalesDark: boolean;
  /** What is missing or fits badly. None has been logged. */
  warnings: string[];
}

export interface CalibratedLights extends Fitted {
  /** One for each light, or why it cannot be read. */
  frames: (Frame | Error)[];
  /** Stands for all that was done to them. */
  identity: string;
}

/** Says so if a dark or a bias holds more than the lights do, as one with a light leak or another offset does. */
async function excessOf({ set, frame }: Master, lights: Frame[], task: Task): Promise<string | undefined> {
  const sampled = await eachOrFault(spreadOver(lights, SAMPLED_LIGHTS), (frames) => sampleEach(frames, task));
  const readable = sampled.flatMap((each) => (each instanceof Error || each.levels.missing === 1 ? [] : [each]));
  const brightest = readable.sort((a, b) => b.levels.median - a.levels.median)[0];
  if (!brightest) return undefined;
  const { median } = await sampleLevels(await onScaleOf(brightest.frame, frame, task), task);
  const scale = fullScale(brightest.frame);
  const excess = median - brightest.levels.median;
  if (excess <= MAX_DARK_EXCESS_SIGMAS * Math.max(brightest.levels.noise, 1 / scale)) return undefined;
  return `the ${set.role} ${set.name} is not used, as it is ${Math.round(excess * scale)} ADU brighter than the lights`;
}

export class Calibrator {
  /** By the identity of the masters and of their use. */
  private readonly calibrations = new Map<string, Calibration>();

  constructor(private readonly store: MasterStore) {}

  /** Chooses and makes the masters for `lights`, which are frames of the setup of `model`. */
  async fit(model: Capture, lights: Frame[], sets: MasterSet[], task: Task): Promise<Fitted> {
    const choice = chooseMasters(model, sets);
    const fitted: Fitted = { masters: {}, scalesDark: choice.scalesDark, warnings: choice.warnings };
    for (const [index, role] of ROLES.entries()) {
      const chosen = choice[role];
      if (!chosen) continue;
      const { set, reason } = chosen;
      const master = await this.store.open(set, sets, task.share(index, ROLES.length));
      const isSubtractedWhole = role === "bias" || (role === "dark" && !choice.scalesDark);
      const excess = master && isSubtractedWhole && !set.isGiven ? await excessOf(master, lights, task) : undefined;
      if (!master || excess) {
        const next = await this.fit(
          model,
          lights,
          sets.filter((other) => other !== set),
          task,
        );
        return { ...next, warnings: [excess ?? `the ${role} ${set.name} has no sound frame`, ...next.warnings] };
      }
      fitted.masters[role] = { master, reason };
    }
    return fitted;
  }

  /** Calibrates `lights`, which are frames of the setup of `model`. The results are recipes, and still raw mosaics. */
  async calibrate(model: Capture, lights: Frame[], sets: MasterSet[], task: Task): Promise<CalibratedLights> {
    const fitted = await this.fit(model, lights, sets, task);
    const { masters, scalesDark } = fitted;
    const first = present(lights[0]);
    const layout = [isMosaic(first) && mosaicOf(first, task.settings), first.header.text("ROWORDER")];
    const identities = ROLES.map((role) => masters[role]?.master.identity);
    // A raw file's black level changes with its ISO speed.
    const blackLevel = [BLACK_LEVEL, "ISOSPEED"].map((keyword) => first.header.number(keyword));
    const identity = digestOf(identities, scalesDark, layout, blackLevel, currentHints("in", task));

    const given = {
      bias: masters.bias?.master.frame,
      dark: masters.dark?.master.frame,
      flat: masters.flat?.master.frame,
    };
    const calibration =
      this.calibrations.get(identity) ?? (await prepareMasters(given, first, scalesDark, task, model.frame));
    this.calibrations.set(identity, calibration);
    const factors: (number | Error)[] = [];
    for (const batch of scalesDark ? inBatches(lights, LIGHTS_PER_FIT) : [])
      factors.push(...(await eachOrFault(batch, (some) => darkFactors(some, calibration.masters, "noise", task))));
    const frames = await mapYielding(lights, task.signal, (light, index): Frame | Error => {
      const factor = factors[index];
      if (factor instanceof Error) return factor;
      const frame = calibrated(light, calibration, factor);
      return frame === light ? light : { ...frame, bits: 32 };
    });
    return { ...fitted, frames, identity };
  }
}
