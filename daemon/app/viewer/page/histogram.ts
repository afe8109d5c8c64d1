import type { Histogram } from "../messages.js";
import { colour, get, setText } from "./dom.js";
import { figure } from "./format.js";
import { Latest } from "./latest.js";
import type { Query } from "./look.js";
import { Surface, type Pen } from "./surface.js";

export class HistogramPanel {
  private readonly surface = new Surface("histogram", (pen, width, height) => this.draw(pen, width, height));
  private readonly loader = new Latest(
    () => this.query,
    (query) => this.load(query),
  );
  private query: Query | undefined;
  private counts: number[][] = [];

  show(query: Query | undefined): void {
    this.query = query;
    if (query) this.loader.check();
    else this.keep({ counts: [], medians: [] });
  }

  /** Fetches the last histogram that there will be. */
  async freeze(query: Query): Promise<void> {
    this.loader.isPaused = true;
    this.query = query;
    await this.load(query);
  }

  thaw(): void {
    this.loader.isPaused = false;
  }

  private async load(query: Query): Promise<void> {
    const histogram = (await (await get("histogram", query)).json()) as Histogram;
    if (this.query) this.keep(histogram);
  }

  private keep({ counts, medians }: Histogram): void {
    this.counts = counts;
    setText("medians", medians.length > 0 ? `median ${medians.map(figure).join(" · ")}` : "");
    this.surface.redraw();
  }

  private draw(pen: Pen, width: number, height: number): void {
    pen.fillStyle = colour("line");
    for (const quarter of [1, 2, 3]) pen.fillRect(Math.round((quarter * width) / 4), 0, 1, height);
    pen.fillRect(0, height - 1, width, 1);
    const most = Math.max(1, ...this.counts.flat());
    const names = this.counts.length === 3 ? ["red", "green", "blue"] : ["accent"];
    for (const [channel, counts] of this.counts.entries()) {
      pen.beginPath();
      pen.moveTo(0, height);
      // The root keeps the few bright pixels visible beside the sky.
      counts.forEach((count, bin) =>
        pen.lineTo(((bin + 0.5) / counts.length) * width, height - 1 - Math.sqrt(count / most) * (height - 3)),
      );
      pen.lineTo(width, height);
      pen.fillStyle = pen.strokeStyle = colour(names[channel] ?? "accent");
      pen.globalAlpha = 0.16;
      pen.fill();
      pen.globalAlpha = 1;
      pen.stroke();
    }
  }
}
