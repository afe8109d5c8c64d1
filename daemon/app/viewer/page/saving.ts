// The buttons that save the picture and the FITS file.
import type { Shown } from "../messages.js";
import { element, get, setText } from "./dom.js";
import type { Query } from "./look.js";

const LONGEST_SIDE = 16_384;
/** A small computer takes this long at most to finish a large stack at its full size. */
const SAVE_TIMEOUT_MS = 120_000;
/** The browser has taken the file by then. */
const RELEASE_MS = 60_000;

/** What there is to save. */
export interface Saveable {
  shown: Shown;
  /** It is missing once the daemon cannot be asked. */
  query: Query | undefined;
  /** The picture as the page has it. */
  file: Blob | undefined;
}

export class Saving {
  /** Why the last picture was not saved. */
  failure: string | undefined;
  private saveable: Saveable | undefined;

  constructor(private readonly changed: () => void) {
    element("save").addEventListener("click", () => void this.save());
  }

  show(saveable: Saveable | undefined): void {
    this.saveable = saveable;
    element("saving").hidden = !saveable;
    const link = element<HTMLAnchorElement>("save-fits");
    link.hidden = !saveable?.shown.hasFits || !saveable.query;
    if (saveable) link.href = `fits?${new URLSearchParams({ subject: saveable.shown.id })}`;
  }

  private async save(): Promise<void> {
    if (!this.saveable) return;
    const { shown, query, file } = this.saveable;
    const button = element<HTMLButtonElement>("save");
    const label = button.textContent;
    button.disabled = true;
    setText("save", "Saving…");
    try {
      const picture = query ? await wholePicture(query) : file;
      if (picture) download(picture, shown.saveAs);
      this.failure = picture ? undefined : "The picture was not saved: it has not arrived.";
    } catch (error) {
      this.failure = `The picture was not saved: ${error instanceof Error ? error.message : String(error)}`;
    }
    button.disabled = false;
    setText("save", label);
    this.changed();
  }
}

async function wholePicture(query: Query): Promise<Blob> {
  return (await get("picture.jpg", { ...query, size: String(LONGEST_SIDE) }, SAVE_TIMEOUT_MS)).blob();
}

function download(picture: Blob, name: string): void {
  const href = URL.createObjectURL(picture);
  const extension = picture.type === "image/png" ? "png" : "jpg";
  Object.assign(document.createElement("a"), { href, download: `${name}.${extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), RELEASE_MS);
}
