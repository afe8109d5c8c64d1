// Pixel-math expressions, turned into the postfix order that the core runs.
import type { Binary, Term, Unary } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";

// prettier-ignore
const STATISTICS = {
  mean: "mean", median: "median", med: "median", min: "min", max: "max", sdev: "sigma", adev: "average", mad: "mad",
  mdev: "mad", bwmv: "bwmv", noise: "noise", width: "width", w: "width", height: "height", h: "height",
} as const;
export type Statistic = (typeof STATISTICS)[keyof typeof STATISTICS];

/** The name of the loaded image. No file can be called so, as `$` ends a name. */
export const LOADED = "$T";

/** One item of the postfix program: an operator, a number, an image, or a statistic of an image. */
export type Piece = { term: Term } | { number: number } | { image: string; statistic?: Statistic };

/** Limits an expression's nesting, so that the recursive parser cannot overflow the stack. */
const MAX_DEPTH = 64;
const MAX_TOKENS = 4000;
const TOKEN =
  /\$T(?![\w.]|[^\s$+*/^(),<>=&|%!-]*\$)|\$[^$]+\$|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z]\w*|[<>=!]=|&&|\|\||\S/gi;

/** The binary operators, from the loosest binding to the tightest. */
const OPERATORS: Record<string, Binary>[] = [
  { "||": "or" },
  { "&&": "and" },
  { "==": "equal", "!=": "unequal" },
  { "<": "less", "<=": "atMost", ">": "greater", ">=": "atLeast" },
  { "+": "add", "-": "subtract" },
  { "*": "multiply", "/": "divide", "%": "remainder" },
  { "^": "pow" },
];
const SIGNS: Record<string, Unary> = { "-": "negate", "~": "invert", "!": "not" };
const CONSTANTS: Record<string, number> = { pi: Math.PI, e: Math.E };

// prettier-ignore
const UNARY: Unary[] = [
  "abs", "sign", "ceil", "floor", "trunc", "sqrt", "exp", "ln", "log2", "log10",
  "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
];
const BINARY: Binary[] = ["pow", "min", "max", "atan2", "mtf"];
const FUNCTIONS = new Map<string, [operands: number, Term]>([
  ...UNARY.map((unary): [string, [number, Term]] => [unary, [1, { unary }]]),
  ...BINARY.map((binary): [string, [number, Term]] => [binary, [2, { binary }]]),
  ["log", [1, { unary: "log10" }]],
  ["iif", [3, "choose"]],
]);

function lookUp<T>(table: Record<string, T>, key: string | undefined): T | undefined {
  return key !== undefined && Object.hasOwn(table, key) ? table[key] : undefined;
}

function imageName(token: string | undefined): string | undefined {
  return token === LOADED ? token : /^\$(.+)\$$/s.exec(token ?? "")?.[1];
}

/** Parses by recursive descent, with one level for each entry of `OPERATORS`. */
class Parser {
  private readonly pieces: Piece[] = [];
  private position = 0;
  private depth = 0;

  constructor(private readonly tokens: string[]) {}

  parse(): Piece[] {
    this.operation(0);
    if (this.position < this.tokens.length) this.fail("an operator");
    return this.pieces;
  }

  private peek(ahead = 0): string | undefined {
    return this.tokens[this.position + ahead];
  }

  private fail(wanted: string): never {
    const found = this.peek() === undefined ? "the end" : `'${this.peek()}'`;
    throw new UserError(`pm: the expression has ${found} where ${wanted} should be`);
  }

  private expect(token: string): void {
    if (this.peek() !== token) this.fail(`'${token}'`);
    this.position++;
  }

  private operation(level: number): void {
    const operators = OPERATORS[level];
    if (!operators) return this.nested();
    this.operation(level + 1);
    for (let binary; (binary = lookUp(operators, this.peek()));) {
      this.position++;
      this.operation(level + 1);
      this.pieces.push({ term: { binary } });
    }
  }

  private nested(): void {
    if (++this.depth > MAX_DEPTH) throw new UserError(`pm: the expression is nested more than ${MAX_DEPTH} deep`);
    this.operand();
    this.depth--;
  }

  private operand(): void {
    const token = this.peek() ?? "";
    if (!/^([\w(+~!-]|\.\d|\$.)/s.test(token) || token === "!=") this.fail("a value");
    this.position++;
    const unary = lookUp(SIGNS, token);
    const image = imageName(token);
    const number = /^[\d.]/.test(token) ? Number(token) : lookUp(CONSTANTS, token);
    if (unary || token === "+") {
      this.nested();
      if (unary) this.pieces.push({ term: { unary } });
    } else if (token === "(") {
      this.operation(0);
      this.expect(")");
    } else if (image !== undefined) {
      this.pieces.push({ image });
    } else if (number !== undefined) {
      if (!Number.isFinite(Math.fround(number))) throw new UserError(`pm: the number ${token} is too large`);
      this.pieces.push({ number });
    } else {
      this.call(token);
    }
  }

  private call(name: string): void {
    const statistic = lookUp(STATISTICS, name);
    const known = FUNCTIONS.get(name);
    if (!statistic && !known) throw new UserError(`pm: there is no function '${name}'; images are written as $name$`);
    this.expect("(");
    const image = imageName(this.peek());
    // `min` and `max` are statistics of one image, and functions of two values.
    if (statistic && (!known || (image !== undefined && this.peek(1) === ")"))) {
      if (image === undefined) this.fail("an image");
      this.position++;
      this.pieces.push({ image, statistic });
    } else if (known) {
      for (let operand = 0; operand < known[0]; operand++) {
        if (operand > 0) this.expect(",");
        this.operation(0);
      }
      this.pieces.push({ term: known[1] });
    }
    this.expect(")");
  }
}

/** The pieces of an expression in postfix order. It throws for a mistake, and opens no file. */
export function parseFormula(expression: string): Piece[] {
  const tokens = expression.match(TOKEN) ?? [];
  if (tokens.length > MAX_TOKENS) throw new UserError(`pm: the expression has more than ${MAX_TOKENS} parts`);
  return new Parser(tokens).parse();
}
