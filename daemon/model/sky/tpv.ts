// SCAMP's distortion, by the TPV convention: polynomials in the degrees that the matrix CD gives.
import type { Header } from "../headers/header.js";
import { inverse, polynomialOf, transformSip, type Linear, type Polynomial, type Sip } from "./sip.js";

/** The number of the first term of each degree. After each odd degree comes a power of the radius. */
const FIRST_TERMS = [0, 1, 4, 7, 12, 17, 24, 31];
const RADIAL_TERMS = [3, 11, 23, 39];

/** Whether the header has TPV terms. SCAMP also writes them under the name TAN, whose own PV cards end at PV1_4. SIP overrules them. */
export function hasTpv(header: Header): boolean {
  if (header.text("CTYPE1") === "RA---TPV") return true;
  return !header.text("A_ORDER") && header.cards.some((card) => /^PV(2_\d|1_([5-9]|\d\d))/.test(card));
}

/** The keyword of a radial term, if the header has one. SIP cannot express it, as it is no polynomial in x and y. */
export function radialTerm(header: Header): string | undefined {
  return RADIAL_TERMS.flatMap((term) => [`PV1_${term}`, `PV2_${term}`]).find((key) => header.number(key));
}

/** The same distortion as SIP polynomials, exactly. */
export function tpvAsSip(header: Header, cd: Linear): Sip | undefined {
  // By the power of the axis's own coordinate and of the other one, less the coordinate itself.
  const term = (axis: 1 | 2, own: number, other: number): number => {
    const identity = Number(own === 1 && other === 0);
    return (header.number(`PV${axis}_${(FIRST_TERMS[own + other] ?? NaN) + other}`) ?? identity) - identity;
  };
  const isUsed = (degree: number): boolean =>
    Array.from({ length: degree + 1 }).some(
      (_, other) => term(1, degree - other, other) || term(2, degree - other, other),
    );
  const highest = FIRST_TERMS.findLastIndex((_, degree) => isUsed(degree));
  if (highest < 0) return undefined;
  // Readers pass over SIP polynomials below the second degree.
  const order = Math.max(highest, 2);
  const a: Polynomial = polynomialOf(order, (p, q) => term(1, p, q));
  const b: Polynomial = polynomialOf(order, (p, q) => term(2, q, p));
  return transformSip({ a, b }, inverse(cd));
}
