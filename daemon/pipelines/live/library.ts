// The darks, flats and biases that a live session knows, and the masters that it makes of them.
import { dirname } from "node:path";
import { errorText, present } from "../../base/errors.js";
import { Calibrator } from "../../imaging/calibration/calibrator.js";
import { MasterStore } from "../../imaging/calibration/master-store.js";
import { isCapture, isLoss, type Capture } from "../../imaging/inventory/capture.js";
import { examineFiles } from "../../imaging/inventory/examine.js";
import { takeInventory } from "../../imaging/inventory/inventory.js";
import { chooseMasters, ROLES } from "../../imaging/inventory/master-choice.js";
import { masterSets, type MasterSet } from "../../imaging/inventory/master-sets.js";
import { Context } from "../../runtime/context.js";
import type { Session } from "../../runtime/session.js";
import type { Task } from "../../runtime/task.js";
import type { Entry, MasterNames } from "./entry.js";
import type { OutputFolder } from "./folder.js";
import type { Journal } from "./journal.js";
import { isKnownByPixelsAlone } from "./sorting.js";

/** A master can be done without, so making one leaves the capture program room for this many frames. */
const SPARE_FRAMES = 10;
const MASTER_BYTES_PER_SAMPLE = 4;

/** Chooses masters for each light, as `autostack` does. A master is made when a light first needs it. */
export class Library {
  /** Counts the changes to what it holds. */
  revision = 0;
  /** By their identities. */
  private readonly captures = new Map<string, Capture>();
  /** Those that may be clouded lights, as only their pixels tell what they are. */
  private readonly doubtful = new Set<Capture>();
  private sets: MasterSet[] | undefined;
  /** The masters that are ready, by the sets that were chosen. */
  private readonly ready = new Map<string, MasterNames>();
  private readonly warnings = new Set<string>();

  private constructor(
    private readonly journal: Journal,
    private readonly folder: OutputFolder,
    private readonly session: Session,
  ) {}

  /** Takes stock of the folder that `-library` names, if it does. */
  static async open(journal: Journal, folder: OutputFolder, context: Context): Promise<Library> {
    const library = new Library(journal, folder, context.session);
    const root = journal.heading.settings.library;
    if (!root) return library;
    const { captures, passedOver } = await takeInventory(root, context);
    for (const capture of captures.filter(({ type }) => type !== "light"))
      library.captures.set(capture.identity, capture);
    for (const { path, reason } of passedOver.filter(isLoss)) context.log(`Warning: passing over ${path}: ${reason}`);
    const others = captures.length + passedOver.length - library.captures.size;
    context.log(`${root} has ${library.captures.size} dark(s), flat(s) and bias(es), and ${others} other image(s)`);
    return library;
  }

  get isEmpty(): boolean {
    return this.captures.size === 0;
  }

  /** Adds a frame that was found below `root`, or learns where a known one is now. */
  add(capture: Capture, root: string): void {
    this.captures.set(capture.identity, capture);
    if (isKnownByPixelsAlone(capture, root)) this.doubtful.add(capture);
    this.forgetChoices();
  }

  /** Adds a frame that came before a resume, if it is still there. */
  async restore({ path, root = path }: Entry, task: Task): Promise<void> {
    const found = present((await examineFiles([path], root, task))[0]);
    if (!isCapture(found)) task.log(`Warning: ${path} is in no further master: ${found.reason}`);
    else if (found.type !== "light") this.add(found, root);
  }

  /** The given masters, and beside them those that fit the light best. A given bias or dark stands for both. */
  async complete(given: MasterNames, light: Capture, task: Task): Promise<MasterNames> {
    this.dropCloudedLights(dirname(light.path), task);
    const hasUnlit = given.bias !== undefined || given.dark !== undefined;
    if (this.isEmpty || (hasUnlit && given.flat)) return given;
    const sets = (this.sets ??= await masterSets([...this.captures.values()], task.signal));
    const choice = chooseMasters(light, sets);
    const key = JSON.stringify([ROLES.map((role) => choice[role]?.set.identity), choice.scalesDark, choice.warnings]);
    const found = this.ready.get(key) ?? (await this.make(light, sets, task));
    this.ready.set(key, found);
    return hasUnlit ? { ...given, flat: found.flat } : { ...found, flat: given.flat ?? found.flat };
  }

  private dropCloudedLights(lightFolder: string, task: Task): void {
    const clouded = [...this.doubtful].filter(({ path }) => dirname(path) === lightFolder);
    for (const capture of clouded) {
      task.log(`${capture.path} goes into no master: it lies beside lights, and may show cloud`);
      this.doubtful.delete(capture);
      this.captures.delete(capture.identity);
      this.forgetChoices();
    }
  }

  private forgetChoices(): void {
    this.sets = undefined;
    this.ready.clear();
    this.revision++;
  }

  /** If the masters cannot be made, the night goes on without them. */
  private async make(light: Capture, sets: MasterSet[], task: Task): Promise<MasterNames> {
    const reporter = { log: (text: string) => task.log(text), progress: () => undefined };
    const maker = new Context(this.session, reporter, task.signal);
    try {
      const { width, height, channels } = light.frame;
      await this.folder.claim(this.journal, task);
      this.folder.requireRoom(ROLES.length * width * height * channels * MASTER_BYTES_PER_SAMPLE, SPARE_FRAMES);
      const store = new MasterStore(this.folder.mastersPath, () => maker.commit());
      const { masters, scalesDark, warnings } = await new Calibrator(store).fit(light, [light.frame], sets, maker);
      for (const warning of warnings.filter((warning) => !this.warnings.has(warning))) {
        task.log(`Warning: for lights like ${light.frame.name}, ${warning}`);
        this.warnings.add(warning);
      }
      const { bias, dark, flat } = masters;
      return { bias: bias?.master.file, dark: dark?.master.file, flat: flat?.master.file, fitted: { scalesDark } };
    } catch (error) {
      task.signal.throwIfAborted();
      task.log(`Warning: The masters were not made, so frames are stacked without them: ${errorText(error)}`);
      return {};
    } finally {
      maker.outputs.discard();
    }
  }
}
