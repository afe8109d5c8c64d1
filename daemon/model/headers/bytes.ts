// FITS headers as bytes, for files whose data are not pixels or must stay as they are.
import { closeSync, openSync, readSync } from "node:fs";
import { Header } from "./header.js";

const BLOCK = 2880;
const MOST_BLOCKS = 1000;

export function logical(key: string, comment = ""): string {
  return `${key.padEnd(8)}= ${"T".padStart(20)}${comment && ` / ${comment}`}`;
}

export function padded(bytes: Buffer, fill: number | string): Buffer {
  return Buffer.concat([bytes, Buffer.alloc((BLOCK - (bytes.length % BLOCK)) % BLOCK, fill)]);
}

export function headerBytes({ cards }: Header): Buffer {
  return padded(Buffer.from([...cards, "END"].map((card) => card.padEnd(80)).join(""), "latin1"), " ");
}

/** The start of a file without an image. */
export function emptyPrimary(): Header {
  const { cards } = new Header([logical("SIMPLE")]).with("BITPIX", 8).with("NAXIS", 0);
  return new Header([...cards, logical("EXTEND")]);
}

/** Every card of a file's first header, and where its data start. Nothing, for a file of another format. */
export function readPrimary(path: string): { header: Header; dataStart: number } | undefined {
  const [file, block, cards] = [openSync(path, "r"), Buffer.alloc(BLOCK), [] as string[]];
  try {
    for (let blocks = 1; blocks <= MOST_BLOCKS && readSync(file, block) === BLOCK; blocks++) {
      for (let start = 0; start < BLOCK; start += 80) {
        const card = block.toString("latin1", start, start + 80).trimEnd();
        if (cards.length === 0 && !card.startsWith("SIMPLE")) return undefined;
        if (card === "END") return { header: new Header(cards), dataStart: blocks * BLOCK };
        cards.push(card);
      }
    }
    return undefined;
  } finally {
    closeSync(file);
  }
}
