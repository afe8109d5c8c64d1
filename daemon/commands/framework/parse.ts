// Reads a command's words by its declaration.
import * as z from "zod";
import { NUMBER } from "../../base/numbers.js";
import type { Shape } from "../../base/schemas.js";
import { findOption, passesOverOptions, passesOverValue, respellings } from "./tolerance.js";

/** A declination such as -05:23:28 is no option. */
const SOUTHERN = /^-\d+[:d° ]/;

/** The parts of a declaration that say how a command is written. `Declaration` explains each. */
export interface Syntax {
  name: string;
  words?: Shape;
  options?: Shape;
  repeatable?: string[];
  exclusive?: string[];
  unsupported?: string[];
  takesExpression?: boolean;
}

export interface Mistake {
  reason: string;
  /** The word at fault, and those that could stand in its place. */
  word?: string;
  alternatives?: string[];
  advice?: string;
}

export interface Parsed {
  values: Record<string, unknown>;
  mistakes: Mistake[];
  /** What was passed over or read in another spelling, as Siril does. */
  warnings: Mistake[];
}

/** The description of a schema, or of the one that it makes optional. */
function placeholder(schema: z.ZodType): string | undefined {
  const wraps = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault;
  return schema.description ?? (wraps ? placeholder(schema.unwrap() as z.ZodType) : undefined);
}

/** The usage line, such as `load FILE [-hints=HINTS]`. */
export function usageOf({ name, words = {}, options = {} }: Syntax): string {
  const positional = Object.entries(words).map(([key, schema]) => {
    const word = placeholder(schema) ?? key.toUpperCase();
    return key !== "rest" && schema.safeParse(undefined).success ? `[${word}]` : word;
  });
  const named = Object.entries(options).map(([key, schema]) => {
    const value = placeholder(schema) ?? key.toUpperCase();
    const mayBeBare = schema.safeParse(true).success;
    const option = !value ? `-${key}` : mayBeBare ? `-${key}[=${value}]` : `-${key}=${value}`;
    return schema.safeParse(undefined).success ? `[${option}]` : option;
  });
  return [name, ...positional, ...named].join(" ");
}

interface Sorted {
  positional: string[];
  named: Map<string, string | true>;
}

/** The name and value of `-name=value`. Negative numbers and southern declinations are no options. */
function asOption(word: string): { key: string; value?: string } | undefined {
  if (NUMBER.test(word) || SOUTHERN.test(word)) return undefined;
  const [, key, value] = /^-([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
  return key === undefined ? undefined : { key, value: value?.replace(/^(["'])(.*)\1$/s, "$2") };
}

/** Separates the options from the other words. Unknown options are noted in `parsed`. */
function sortWords(syntax: Syntax, given: string[], parsed: Parsed): Sorted {
  const { name, repeatable = [], exclusive = [], unsupported = [] } = syntax;
  const optionNames = Object.keys(syntax.options ?? {});
  const positional: string[] = [];
  const named = new Map<string, string | true>();
  for (const word of given) {
    const option = asOption(word);
    const key = option && findOption(name, option.key, optionNames);
    if (option && key !== undefined) {
      const earlier = named.get(key);
      if (exclusive.includes(key)) exclusive.forEach((other) => named.delete(other));
      named.set(key, earlier && repeatable.includes(key) ? `${earlier};${option.value}` : (option.value ?? true));
    } else if (!option || (syntax.takesExpression && word === given[0])) {
      positional.push(word);
    } else if (unsupported.includes(option.key)) {
      parsed.mistakes.push({ reason: `the option -${option.key} is not supported` });
    } else {
      const culprit = { word: `-${option.key}`, alternatives: optionNames.map((known) => `-${known}`) };
      if (passesOverOptions(name, optionNames))
        parsed.warnings.push({ reason: `${name} does not use the unknown option -${option.key}`, ...culprit });
      else parsed.mistakes.push({ reason: `unknown option -${option.key}`, ...culprit });
    }
  }
  return { positional, named };
}

interface Argument {
  key: string;
  /** How messages name it. */
  label: string;
  schema: z.ZodType;
}

/** The value of one word or option. What is wrong with it is noted in `parsed`. */
function readValue(command: string, { key, label, schema }: Argument, raw: unknown, parsed: Parsed): unknown {
  const result = schema.safeParse(raw);
  if (result.success) return result.data;

  const word = typeof raw === "string" && raw ? raw : undefined;
  const respelled = word && respellings(key, word).find((spelling) => schema.safeParse(spelling).success);
  if (respelled) {
    parsed.warnings.push({ reason: `${command} takes '${word}' as ${respelled} for ${label}` });
    return schema.parse(respelled);
  }

  const fault = raw === undefined ? "is missing" : result.error.issues[0]?.message;
  const reason = `${label} ${fault}${word ? `, not '${word}'` : ""}`;
  const choices = placeholder(schema)?.split("|") ?? [];
  const culprit = { word, alternatives: choices.length > 1 ? choices : [] };
  if (word && !NUMBER.test(word) && passesOverValue(command, key)) {
    parsed.warnings.push({ reason: `${command} passes over a word: ${reason}`, ...culprit });
    return schema.parse(undefined);
  }
  parsed.mistakes.push({ reason, ...culprit });
  return undefined;
}

/** Reads the words that follow a command's name. It throws for none of them, but lists every mistake. */
export function parse(syntax: Syntax, given: string[]): Parsed {
  const { name, words = {}, options = {} } = syntax;
  const parsed: Parsed = { values: {}, mistakes: [], warnings: [] };
  const comment = given.indexOf("#");
  const { positional, named } = sortWords(syntax, comment < 0 ? given : given.slice(0, comment), parsed);

  for (const [key, schema] of Object.entries(words)) {
    const raw = key === "rest" ? positional.splice(0) : positional.shift();
    parsed.values[key] = readValue(name, { key, label: key.toUpperCase(), schema }, raw, parsed);
  }
  for (const [key, schema] of Object.entries(options)) {
    parsed.values[key] = readValue(name, { key, label: `-${key}`, schema }, named.get(key), parsed);
  }
  if (positional.length > 0) {
    const reason = `${name} does not use the words '${positional.join(" ")}'`;
    parsed.warnings.push({ reason, advice: "A name with a space needs quotes." });
  }
  return parsed;
}
