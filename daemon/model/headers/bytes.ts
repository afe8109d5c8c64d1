// FITS headers as bytes, for files whose data are not pixels or must stay as they are.
import { closeSync, openSync, readSync } from "node:fs";
import { CARD_LENGTH } from "./cards.js";
import { Header } from "./header.js";

const BLOCK_BYTES = 2880;
/** No real header has 36,000 cards. The limit keeps a file without END from being read whole. */
const MAX_HEADER_BLOCKS = 1000;

/** A card whose value is true. */
export function logical(key: string, comment = ""): string {
  return `${key.padEnd(8)}= ${"T".padStart(20)}${comment && ` / ${comment}`}`;
}

/** The bytes, filled up to whole FITS blocks. */
export function padded(bytes: Buffer, fill: number | string): Buffer {
  return Buffer.concat([bytes, Buffer.alloc((BLOCK_BYTES - (bytes.length % BLOCK_BYTES)) % BLOCK_BYTES, fill)]);
}

/** A header as it is stored, with its END card and padding. */
export function headerBytes({ cards }: Header): Buffer {
  return padded(Buffer.from([...cards, "END"].map((card) => card.padEnd(CARD_LENGTH)).join(""), "latin1"), " ");
}

/** The start of a file without an image. */
export function emptyPrimary(): Header {
  const { cards } = new Header([logical("SIMPLE")]).with("BITPIX", 8).with("NAXIS", 0);
  return new Header([...cards, logical("EXTEND")]);
}

/** Every card of a file's first header, and where its data start. Undefined for a file of another format. */
export function readPrimary(path: string): { header: Header; dataStart: number } | undefined {
  const file = openSync(path, "r");
  const block = Buffer.alloc(BLOCK_BYTES);
  const cards: string[] = [];
  try {
    for (let blocks = 1; blocks <= MAX_HEADER_BLOCKS && readSync(file, block) === BLOCK_BYTES; blocks++) {
      for (let start = 0; start < BLOCK_BYTES; start += CARD_LENGTH) {
        const card = block.toString("latin1", start, start + CARD_LENGTH).trimEnd();
        if (cards.length === 0 && !card.startsWith("SIMPLE")) return undefined;
        if (card === "END") return { header: new Header(cards), dataStart: blocks * BLOCK_BYTES };
        cards.push(card);
      }
    }
    return undefined;
  } finally {
    closeSync(file);
  }
}
