import { multiply, type Matrix } from "../../model/matrix.js";
import { DEGREE } from "../../model/sky/coordinates.js";
import { inverse } from "../../model/sky/sip.js";
import type { Wcs } from "../../model/sky/wcs.js";

/** From one solved image's stored pixels to another's, both without their distortion. Two views of the sky differ by a homography. */
export function matrixBetween(from: Wcs, to: Wcs): Matrix {
  const [a, b, c, d] = from.cd.map((cell) => cell * DEGREE) as Wcs["cd"];
  const [x, y] = from.pixel;
  const ontoPlane: Matrix = [a, b, -a * x - b * y, c, d, -c * x - d * y, 0, 0, 1];

  const angles = [from.sky.dec, to.sky.dec, from.sky.ra - to.sky.ra].map((degrees) => degrees * DEGREE);
  const [sinFrom = 0, sinTo = 0, sinTurn = 0] = angles.map(Math.sin);
  const [cosFrom = 1, cosTo = 1, cosTurn = 1] = angles.map(Math.cos);
  // Both as east, north and ahead.
  // prettier-ignore
  const turn: Matrix = [
    cosTurn, -sinFrom * sinTurn, cosFrom * sinTurn,
    sinTo * sinTurn, cosFrom * cosTo + sinFrom * sinTo * cosTurn, sinFrom * cosTo - cosFrom * sinTo * cosTurn,
    -cosTo * sinTurn, cosFrom * sinTo - sinFrom * cosTo * cosTurn, sinFrom * sinTo + cosFrom * cosTo * cosTurn,
  ];

  const [e, f, g, h] = inverse(to.cd).map((cell) => cell / DEGREE) as Wcs["cd"];
  return multiply([e, f, to.pixel[0], g, h, to.pixel[1], 0, 0, 1], multiply(turn, ontoPlane));
}
