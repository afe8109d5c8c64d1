// The colour composition of each target that has stacks of several filters.
import { rmSync } from "node:fs";
import { groupedBy } from "../../base/batches.js";
import { errorText, present } from "../../base/errors.js";
import { composedFrame, compositionsOf } from "../../imaging/finishing/composition.js";
import { openFrames } from "../../io/images/open.js";
import type { LiveColourView } from "../../model/live-view.js";
import type { Task } from "../../runtime/task.js";
import type { Pictures } from "./pictures.js";
import type { Stack } from "./stack.js";
import type { Stacks } from "./stacks.js";

interface Composed {
  /** Which stacks it was made of, with how many frames, and under what name. */
  key: string;
  /** It is missing if the filters give no colour. */
  view?: LiveColourView;
}

/** Keeps the compositions up to date. Each has the number of its target's first stack. */
export class Colours {
  /** By grid. */
  private readonly composed = new Map<number, Composed>();

  constructor(
    private readonly stacks: Stacks,
    private readonly pictures: Pictures,
  ) {}

  get views(): LiveColourView[] {
    return [...this.composed.values()].flatMap(({ view }) => view ?? []);
  }

  get isStale(): boolean {
    return this.staleTargets().length > 0 || this.givenUpGrids().length > 0;
  }

  /** The files that may bear this stack's number. */
  pathsOf(stack: Stack): string[] {
    return [this.pictures.pathOf(stack), this.pictures.pathOf(stack, "colour")];
  }

  /** Writes each composition that is out of date, and warns of failures. */
  async update(task: Task): Promise<void> {
    const before = this.views;
    for (const grid of this.givenUpGrids()) this.composed.delete(grid);
    try {
      for (const ofTarget of this.staleTargets()) await this.compose(ofTarget, task);
      const paths = this.views.map(({ path }) => path);
      for (const { path } of before) if (!paths.includes(path)) rmSync(path, { force: true });
    } catch (error) {
      task.log(`Warning: The colour composition was not written: ${errorText(error)}`);
    }
  }

  private givenUpGrids(): number[] {
    return [...this.composed.keys()].filter((grid) => this.stacks.all.every((stack) => stack.grid !== grid));
  }

  private staleTargets(): Stack[][] {
    return groupedBy(this.stacks.all, ({ grid }) => grid)
      .map((ofTarget) => ofTarget.filter((stack) => stack.filter))
      .filter((ofTarget) => ofTarget.length > 1)
      .filter((ofTarget) => this.composed.get(present(ofTarget[0]).grid)?.key !== this.keyOf(ofTarget));
  }

  private keyOf(ofTarget: Stack[]): string {
    return ofTarget.map((stack) => `${this.pictures.pathOf(stack)} ${stack.added}`).join();
  }

  private async compose(ofTarget: Stack[], task: Task): Promise<void> {
    const first = present(ofTarget[0]);
    const parts = ofTarget.flatMap((stack) => {
      const frame = this.pictures.frameOf(stack);
      return frame ? [{ filter: stack.filter, frame }] : [];
    });
    const [best] = compositionsOf(parts);
    let view: LiveColourView | undefined;
    if (best) {
      const path = this.pictures.pathOf(first, "colour");
      await this.pictures.writeFrame(await composedFrame(best, task), path, task);
      const picture = present((await openFrames([path], task))[0]);
      view = { grid: first.grid, target: first.target, palette: best.palette, path, picture };
      if (this.composed.get(first.grid)?.view?.palette !== best.palette)
        task.log(`The ${best.palette} composition is in ${path}`);
    }
    this.composed.set(first.grid, { key: this.keyOf(ofTarget), view });
  }
}
