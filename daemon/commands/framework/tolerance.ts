// Mistakes that Siril 1.4 runs all the same, as seen by running it. Scripts rely on them, so each gets a warning.

/** The commands that pass over an unknown option. So does every command that has no options. */
const PASS_OVER_OPTIONS = new Set(
  `autoghs autostretch binxy denoise extract_Ha extract_HaOIII get ght invght invmodasinh mirrorx modasinh pm profile
  rgbcomp rmgreen save savejpg savejxl savepng seqcrop seqextract_HaOIII seqfind_cosme seqfind_cosme_cfa seqght seqheader
  seqinvght seqinvmodasinh seqinvmtf seqmerge_cfa seqmodasinh seqmtf seqprofile seqresample seqsplit_cfa seqtilt
  sequpdate_key set setcompress split stat unpurple update_key`.split(/\s+/),
);

/** The commands that take their options in any letter case. */
const ANY_CASE_OPTIONS = new Set(["binxy", "limit", "split"]);

/** By command, the options and words that count as not given when their value is an unknown word. */
const PASS_OVER_VALUES: Record<string, string[]> = {
  extract_HaOIII: ["resample"],
  seqextract_HaOIII: ["resample"],
  mtf: ["channels"],
  invmtf: ["channels"],
  seqmtf: ["channels"],
  seqinvmtf: ["channels"],
  rmgreen: ["amount"],
  setcompress: ["quantization", "scale"],
  stack: ["norm"],
  stackall: ["norm"],
};

/** Siril reads these only in lower case, and passes over any other spelling. */
const EXACT_CASE_VALUES = new Set(["norm"]);

/** Other names of options. */
const OPTION_ALIASES: Record<string, string> = {
  "filter-roundness": "filter-round",
  "filter-background": "filter-bkg",
  "filter-qual": "filter-quality",
};

/** Whether an unknown option gets a warning, and not an error. */
export function passesOverOptions(command: string, optionNames: string[]): boolean {
  return optionNames.length === 0 || PASS_OVER_OPTIONS.has(command);
}

/** Whether an unknown value of this word or option gets a warning, and not an error. */
export function passesOverValue(command: string, key: string): boolean {
  return PASS_OVER_VALUES[command]?.includes(key) ?? false;
}

/** The option of a command that `given` stands for, if any. */
export function findOption(command: string, given: string, optionNames: string[]): string | undefined {
  const anyCase = ANY_CASE_OPTIONS.has(command);
  return optionNames.find(
    (name) => name === given || name === OPTION_ALIASES[given] || (anyCase && name === given.toLowerCase()),
  );
}

/** What else a value may mean: the whole part of a decimal number, or the word in one letter case. */
export function respellings(key: string, value: string): string[] {
  const wholePart = /^([+-]?\d+)\.\d*$/.exec(value)?.[1];
  if (wholePart !== undefined) return [wholePart];
  return EXACT_CASE_VALUES.has(key) ? [] : [value.toLowerCase(), value.toUpperCase()];
}
