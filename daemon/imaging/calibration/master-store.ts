// Makes each master once, and keeps it in a folder for later runs.
import { basename, join } from "node:path";
import { present } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { safeFileName } from "../../base/text/file-names.js";
import { currentHints } from "../../io/formats/hints.js";
import { openFrames } from "../../io/images/open.js";
import { unpacked } from "../../io/images/unpacked.js";
import type { Frame } from "../../model/frame.js";
import { exposureOf } from "../../model/headers/exposure.js";
import { quickDigest } from "../../runtime/files/sample.js";
import type { Task } from "../../runtime/task.js";
import type { Capture, PassedOver } from "../inventory/capture.js";
import { digestOf } from "../inventory/identity.js";
import { chooseForFlat } from "../inventory/master-choice.js";
import type { MasterSet } from "../inventory/master-sets.js";
import { ingredientsOf, screen, stageMaster, type Ingredient, type LeftOut } from "./master-making.js";
import { formatRecord, recordPath, validRecord, type MasterRecord } from "./master-record.js";

/** It is part of every master's identity. Raise it when masters are made differently, so that kept ones are made anew. */
const METHOD_VERSION = 1;
/** So many digits of its identity are in a master's name. */
const NAME_DIGITS = 8;

/** A master that is ready for use. */
export interface Master {
  set: MasterSet;
  frame: Frame;
  file: string;
  /** Stands for its pixels. */
  identity: string;
  /** How many exposures it holds. */
  frames: number;
}

export class MasterStore {
  /** The files that were left out of masters. Each has been logged. */
  readonly leftOut: PassedOver[] = [];
  /** By identity. Undefined stands for a set without a sound frame. */
  private readonly opened = new Map<string, Master | undefined>();
  private readonly useless = new Set<string>();
  private readonly used = new Set<string>();

  /** `commit` gives the staged files their names. A master is read from its file, so it is called after each. */
  constructor(
    private readonly folder: string,
    private readonly commit: () => Promise<void>,
  ) {}

  /** The sets that have not turned out to be without a sound frame. */
  usable(sets: MasterSet[]): MasterSet[] {
    return sets.filter(({ identity }) => !this.useless.has(identity));
  }

  /** Whether the set has been asked for, for a light or for a flat. */
  wasOpened({ identity }: MasterSet): boolean {
    return this.used.has(identity);
  }

  /** The master of a set, which is made unless it has been. `sets` offer the darks of flats. Undefined if no frame is sound. */
  async open(set: MasterSet, sets: MasterSet[], task: Task): Promise<Master | undefined> {
    this.used.add(set.identity);
    const offsets = set.role === "flat" ? await this.openOffsets(set, sets, task.part(0, 40)) : [];
    const identity = identityOf(
      set,
      offsets.map((offset) => offset?.set),
      task,
    );
    if (!this.opened.has(identity)) {
      const rest = task.part(offsets.length > 0 ? 40 : 0, 100);
      const frames = offsets.map((offset) => offset?.frame);
      const master = set.model.isMaster ? this.check(set, identity, rest) : this.make(set, frames, identity, rest);
      this.opened.set(identity, await master);
    }
    const master = this.opened.get(identity);
    if (!master) this.useless.add(set.identity);
    return master;
  }

  /** The file of a set's master, if there is one already. It reads no pixel and writes nothing. */
  fileOf(set: MasterSet, sets: MasterSet[], task: Task): string | undefined {
    if (set.model.isMaster) return set.model.path;
    const offsets = set.role === "flat" ? set.captures.map((flat) => chooseForFlat(flat, sets)?.set) : [];
    const identity = identityOf(set, offsets, task);
    const path = this.pathOf(set, identity);
    return validRecord(path, identity) && path;
  }

  private pathOf({ name }: MasterSet, identity: string): string {
    return join(this.folder, `${safeFileName(name)}_${identity.slice(0, NAME_DIGITS)}.fit`);
  }

  /** The dark or bias for each flat. Twilight flats differ in exposure. */
  private async openOffsets(flats: MasterSet, sets: MasterSet[], task: Task): Promise<(Master | undefined)[]> {
    const usable = this.usable(sets);
    const chosen = await mapYielding(flats.captures, task.signal, (flat) => chooseForFlat(flat, usable)?.set);
    const masters = new Map<MasterSet | undefined, Master | undefined>();
    for (const set of new Set(chosen)) {
      const master = set && (await this.open(set, sets, task));
      if (set && !master) return this.openOffsets(flats, sets, task);
      masters.set(set, master);
    }
    return chosen.map((set) => masters.get(set));
  }

  /** A file that is a master already is used where it lies. */
  private async check(set: MasterSet, identity: string, task: Task): Promise<Master | undefined> {
    const { sound, leftOut } = await screen(set.role, await ingredientsOf([set.model], [], task), task);
    this.report(set, leftOut, task);
    return sound[0] && { set, frame: sound[0].frame, file: set.model.path, identity, frames: set.frames };
  }

  private async make(
    set: MasterSet,
    offsets: (Frame | undefined)[],
    identity: string,
    task: Task,
  ): Promise<Master | undefined> {
    const file = this.pathOf(set, identity);
    const kept = validRecord(file, identity);
    const record = kept ?? (await this.stack(set, await ingredientsOf(set.captures, offsets, task), identity, task));
    if (!record) return undefined;
    if (kept) this.report(set, leftOutBy(kept, set), task);
    const frame = present((await openFrames([file], task))[0]);
    const { frames } = exposureOf(frame.header);
    const less = [...new Set(offsets.flatMap((offset) => offset?.name ?? []))].join(" and ");
    const how = kept ? "is kept from an earlier run" : `is made of ${frames} frame(s)${less && `, less ${less}`}`;
    task.log(`Master ${set.role} ${file} ${how}`);
    return { set, frame, file, identity, frames };
  }

  /** Writes a master and its record. */
  private async stack(
    set: MasterSet,
    offered: Ingredient[],
    identity: string,
    task: Task,
  ): Promise<MasterRecord | undefined> {
    const readable = offered.flatMap(({ frame }) => (frame instanceof Error ? [] : [frame]));
    using decoded = await unpacked(readable, this.folder, task.part(0, 10));
    const standIns = decoded.frames.values();
    const ingredients = offered.map((each) =>
      each.frame instanceof Error ? each : { ...each, frame: present(standIns.next().value) },
    );
    const screened = await screen(set.role, ingredients, task);
    const file = this.pathOf(set, identity);
    const isStaged = await stageMaster(set.role, screened, file, task.part(10, 100));
    this.report(set, screened.leftOut, task);
    if (!isStaged) return undefined;
    await this.commit();

    const files = set.captures.map((capture) => {
      return { name: basename(capture.path), identity: capture.identity, leftOut: screened.leftOut.get(capture) };
    });
    const record = { identity, digest: quickDigest(file), files };
    task.outputs.writeText(recordPath(file), formatRecord(record));
    await this.commit();
    task.outputs.written.delete(recordPath(file));
    return record;
  }

  private report({ role }: MasterSet, leftOut: Map<Capture, LeftOut>, task: Task): void {
    for (const [{ path }, { kind, reason }] of leftOut) {
      this.leftOut.push({ path, kind, reason });
      task.log(`Warning: the ${role} ${path} is left out: ${reason}`);
    }
  }
}

function identityOf(set: MasterSet, offsets: (MasterSet | undefined)[], task: Task): string {
  const subtracted = [...new Set(offsets.flatMap((offset) => offset?.identity ?? []))].sort();
  return digestOf(METHOD_VERSION, set.role, set.identity, subtracted, currentHints("in", task));
}

/** What a record says was left out, wherever those files are now. */
function leftOutBy({ files }: MasterRecord, { captures }: MasterSet): Map<Capture, LeftOut> {
  const byIdentity = new Map(files.map(({ identity, leftOut }) => [identity, leftOut]));
  return new Map(
    captures.flatMap((capture) => {
      const leftOut = byIdentity.get(capture.identity);
      return leftOut ? [[capture, leftOut] as const] : [];
    }),
  );
}
