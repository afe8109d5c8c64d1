import { EventEmitter } from "node:events";
import { availableParallelism } from "node:os";
import type { LiveFrame } from "../../protocol/state.js";
import type { Handle } from "../base/core-types.js";
import type { Findings, WaveletTransform } from "../model/findings.js";
import { inMemory, sameSize, type Frame } from "../model/frame.js";
import type { Box } from "../model/framing.js";
import type { HintSet } from "../model/hints.js";
import type { LiveView } from "../model/live-view.js";
import { Settings } from "../model/settings/settings.js";
import type { Limits } from "./core.js";
import { FileLocks } from "./files/locks.js";
import { resolveTyped } from "./files/typed-path.js";
import { availableMemory, LEAST_BYTES, memoryCeiling, OWN_BYTES } from "./memory.js";
import { Shortcuts } from "./shortcuts.js";
import type { SessionResources, Task } from "./task.js";

/** What a session needs to know of live stacking. */
export interface LiveRun {
  /** `task` is the command that asks for it, if one does. */
  stop(task?: Task): Promise<void>;
}

interface SessionEvents {
  /** The loaded image or the live view has changed. */
  change: [];
  /** A live frame has been dealt with, and the stack's picture is written. */
  liveFrame: [LiveFrame];
}

/** What lasts from one command to the next. */
export class Session extends EventEmitter<SessionEvents> implements SessionResources {
  readonly settings = new Settings();
  readonly hints: HintSet = {};
  readonly findings: Findings = { annotations: [] };
  threads = availableParallelism();
  /** The content hashes of files, by their identity and version. */
  readonly digests = new Map<string, string>();
  readonly shortcuts = new Shortcuts();
  /** A rectangle of the loaded image, in stored rows. It lasts until another image or size is loaded. */
  selection: Box | undefined;
  live: LiveRun | undefined;
  /** Awaited by `close` while the loaded image is still there, so that the viewer can show the result. */
  beforeClose: (() => Promise<void>) | undefined;
  private loaded: Frame | undefined;
  /** The source of the loaded image. */
  private pixels: Handle<"image"> | undefined;
  private transform: WaveletTransform | undefined;
  private shown: LiveView | undefined;

  constructor(
    public directory: string,
    /** All sessions of a process have the same. */
    readonly fileLocks = new FileLocks(),
  ) {
    super();
  }

  /** Takes copies of another session's folder and settings. */
  inherit(parent: Session): void {
    this.directory = parent.directory;
    this.threads = parent.threads;
    this.settings.copyFrom(parent.settings);
    Object.assign(this.hints, structuredClone(parent.hints));
  }

  /** `..` undoes the last `cd`, also where that went through a symbolic link. */
  resolve(path: string): string {
    return resolveTyped(this.directory, path);
  }

  get image(): Frame | undefined {
    return this.loaded;
  }

  /** Makes an image that a job has left in memory the loaded one. The session disposes of `pixels` from now on. */
  takeImage(image: Omit<Frame, "recipe">, pixels: Handle<"image">): Promise<void> {
    this.pixels?.[Symbol.dispose]();
    this.pixels = pixels;
    return this.setImage({ ...image, recipe: inMemory(pixels) });
  }

  /** Changes the loaded image to one with the same source, or closes it. */
  setImage(image: Frame | undefined): Promise<void> {
    const { name, width, height } = this.loaded ?? {};
    if (image?.name !== name || image?.width !== width || image?.height !== height) this.selection = undefined;
    if (image !== this.loaded) this.findings.stars = undefined;
    this.loaded = image;
    this.emit("change");
    if (!image) this.pixels?.[Symbol.dispose]();
    if (this.transform && !(image && sameSize(image, this.transform.image))) this.setWavelets(undefined);
    return Promise.resolve();
  }

  /** The layers from `wavelet`. They last until the image is closed, or one of another size is loaded. */
  get wavelets(): WaveletTransform | undefined {
    return this.transform;
  }

  setWavelets(transform: WaveletTransform | undefined): void {
    this.transform?.pixels[Symbol.dispose]();
    this.transform = transform;
  }

  /** The running live session, or the last one. */
  get liveView(): LiveView | undefined {
    return this.shown;
  }

  showLive(view: LiveView): void {
    this.shown = view;
    this.emit("change");
  }

  limits(): Limits {
    const { settings } = this;
    const budget =
      settings.get("core.mem_mode") === 1
        ? Math.min(settings.get("core.mem_amount") * 2 ** 30, memoryCeiling())
        : settings.get("core.mem_ratio") * availableMemory();
    return { threads: this.threads, memory: Math.max(budget - OWN_BYTES, LEAST_BYTES) };
  }

  /** Calls `start` with the live stack's files in the current folder kept for this session, until `stopLive`. */
  async startLive<Run extends LiveRun>(start: () => Promise<Run>): Promise<Run> {
    this.fileLocks.reserveLiveFolder(this.directory, this);
    try {
      const live = await start();
      this.live = live;
      return live;
    } catch (error) {
      this.fileLocks.releaseLiveFolder(this);
      throw error;
    }
  }

  async stopLive(task?: Task): Promise<void> {
    const { live } = this;
    this.live = undefined;
    try {
      await live?.stop(task);
    } finally {
      this.fileLocks.releaseLiveFolder(this);
    }
  }

  async close(): Promise<void> {
    await this.stopLive();
    await this.beforeClose?.();
    await this.setImage(undefined);
  }
}
