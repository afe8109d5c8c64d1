// The page: it keeps the daemon's last state, and shows all of it anew whenever that or a control changes.
import type { FrameReport, Shown, State } from "../messages.js";
import { Chooser } from "./chooser.js";
import { element } from "./dom.js";
import { HistogramPanel } from "./histogram.js";
import { followDaemon, type Follower } from "./link.js";
import { LookControls } from "./look.js";
import { attachNightMode } from "./night.js";
import { Pace } from "./pace.js";
import { Plots } from "./plots.js";
import { Saving } from "./saving.js";
import { Stage } from "./stage.js";
import { StatusPanel } from "./status.js";
import { showActivity, showSkipped, showTitles, showWaiting } from "./summary.js";
import { framesOf } from "./trends.js";

class Page implements Follower {
  private readonly changed = (): void => this.render();
  private readonly stage = new Stage(this.changed);
  private readonly pace = new Pace(this.stage, this.changed);
  private readonly histogram = new HistogramPanel();
  private readonly plots = new Plots();
  private readonly chooser = new Chooser(this.changed);
  private readonly look = new LookControls(this.changed);
  private readonly saving = new Saving(this.changed);
  private readonly status = new StatusPanel(this.changed);
  private state: State | undefined;
  /** It is another array whenever it changes. */
  private reports: FrameReport[] = [];
  private lostAt: number | undefined;
  /** The picture on the stage, and the run of the daemon that it is from. */
  private shown: Shown | undefined;
  private shownRun: string | undefined;
  private plotted: { reports: FrameReport[]; key: string } | undefined;

  async onState(state: State): Promise<void> {
    if (state.firstReport < this.reports.length || state.reports.length > 0) {
      this.reports = [...this.reports.slice(0, state.firstReport), ...state.reports];
    }
    this.state = state;
    this.lostAt = undefined;
    this.stage.thaw();
    this.histogram.thaw();
    if (state.ending) await this.showLast(state);
    this.render();
  }

  onLost(): void {
    this.lostAt ??= Date.now();
    this.render();
  }

  private render(): void {
    const { state, reports, lostAt, stage, saving } = this;
    const isCurrent = lostAt === undefined && !state?.ending;
    const canAsk = state !== undefined && isCurrent && !this.keepsPicture(state);
    if (canAsk) this.showSubject(state);
    const { shown } = this;
    const query = shown && this.look.queryFor(shown);
    saving.show(shown && { shown, query: canAsk ? query : undefined, file: stage.file });
    for (const id of ["chooser", "look"]) element(id).inert = !canAsk;
    element("picture-section").hidden = !shown;
    const trouble = stage.refusal && canAsk ? `The picture cannot be drawn: ${stage.refusal}` : saving.failure;
    showTitles(shown, this.status.show({ state, reports, lostAt, trouble }));
    if (!state) return;
    showWaiting(state);
    showActivity(state, isCurrent);
  }

  /** The last picture stays while a session resumes, and while a daemon that was started again has nothing yet. */
  private keepsPicture({ run, night, subjects }: State): boolean {
    if (!this.shown) return false;
    if (run !== this.shownRun && !night && subjects.length === 0) return true;
    return night?.phase === "resuming" && this.shown.kind !== "image";
  }

  /** If the last picture does not come before the daemon has gone, the one before it stays, with its own figures. */
  private async showLast(state: State): Promise<void> {
    const last = this.chooser.choose(state);
    if (!last) return;
    const query = this.look.queryFor(last);
    try {
      await this.stage.freeze(query, last);
      this.showSubject(state);
      await this.histogram.freeze(query);
    } catch {
      this.histogram.show(undefined);
    }
  }

  private showSubject(state: State): void {
    const shown = this.chooser.choose(state);
    this.shown = shown;
    this.shownRun = state.run;
    const drawn = this.pace.admit(shown, state.live === "running" && !state.ending);
    const query = drawn && this.look.queryFor(drawn);
    this.stage.show(query, drawn);
    this.histogram.show(query);

    const key = JSON.stringify([shown?.id, shown?.stacks, state.subjects.length]);
    if (this.plotted?.reports === this.reports && this.plotted.key === key) return;
    this.plotted = { reports: this.reports, key };
    const { own, strays } = framesOf(shown, state.subjects, this.reports);
    this.plots.show(own);
    showSkipped(own, strays);
  }
}

attachNightMode();
void followDaemon(new Page());
