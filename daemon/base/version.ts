import { createRequire } from "node:module";

export const VERSION = (createRequire(import.meta.url)("#package") as { version: string }).version;

/** As files name what wrote them. */
export const SOFTWARE = `Starpipe ${VERSION}`;

/** The Siril whose commands Starpipe speaks: what `requires` compares against. */
export const SIRIL_VERSION = "1.4.4";
