// Format hints, as the keys and values that the user's words stand for.

export type Direction = "in" | "out";

export type Hints = Record<string, string>;

/** Formats that took no word are left out. */
export type HintsByFormat = Record<string, Hints>;

/** The hints for reading and for writing. */
export type HintSet = Partial<Record<Direction, HintsByFormat>>;
